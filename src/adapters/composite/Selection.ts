/**
 * Questions about what an adapter can do. They take a started adapter, or one from the Promise API.
 */
import * as Predicate from "effect/Predicate"
import * as Options from "../../internal/Options.js"
import * as Capabilities from "../../model/Capabilities.js"

/** Anything that describes itself as an adapter does. */
export interface Described {
  readonly description: Capabilities.Description
}

/** Capabilities by name, or a record in which false asks for one to be missing. */
export type Wanted = ReadonlyArray<Capabilities.Capability> | Partial<Capabilities.Capabilities>

/** The first adapter that has the capabilities, or `undefined`. It throws at a name that is no capability. */
export const selectAdapter = <A extends Described>(adapters: ReadonlyArray<A>, capabilities: Wanted): A | undefined => {
  const wanted = Array.isArray(capabilities)
    ? Object.fromEntries(capabilities.map((name) => [name, true]))
    : capabilities
  Options.assert("selectAdapter", wanted, Object.fromEntries(Capabilities.names.map((name) => [name, Options.boolean])))
  const fits = ({ description }: A): boolean =>
    Object.entries(wanted).every(([name, is]) => is !== !Capabilities.has(description.capabilities, name))
  return adapters.find(fits)
}

const hasMethod = <Name extends string>(value: unknown, name: Name): value is Record<Name, () => unknown> =>
  Predicate.hasProperty(value, name) && typeof value[name] === "function"

/** An adapter is taken at its word. Plain functions, such as `createAdapter` takes, can do what they have. */
const can = (value: unknown, name: Capabilities.Capability): boolean =>
  Predicate.hasProperty(value, "description") && Predicate.hasProperty(value.description, "capabilities")
    ? Capabilities.has(value.description.capabilities as Capabilities.Capabilities, name)
    : hasMethod(value, name)

/** Whether the adapter reports every writer's changes. */
export const isWatchableAdapter = (adapter: unknown): boolean => can(adapter, "watch")

/** Whether the adapter answers `exists`. */
export const supportsExists = (adapter: unknown): boolean => can(adapter, "exists")

/** Whether the adapter has `events.on`. */
export const hasEvents = (adapter: unknown): boolean =>
  Predicate.hasProperty(adapter, "events") && hasMethod(adapter.events, "on")

/** Whether the value has `dispose`. A Layer has none: its Scope closes it. */
export const isDisposable = <A>(value: A): value is A & { dispose(): unknown } => hasMethod(value, "dispose")
