/**
 * An adapter made of the user's own async functions.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Predicate from "effect/Predicate"
import * as ContentAdapter from "../adapters/ContentAdapter.js"
import * as CommonOptions from "../adapters/common/CommonOptions.js"
import type { Traits } from "../adapters/Driver.js"
import * as Callback from "../internal/Callback.js"
import { load } from "../internal/Load.js"
import * as Options from "../internal/Options.js"
import { boolean, callback, listOf, object, oneOf, required, string } from "../internal/Options.js"
import * as Metadata from "../model/Metadata.js"
import * as Adapter from "./Adapter.js"
import type { AdapterDefinition, AdapterObject } from "./CustomDriver.js"

export type { AdapterDefinition, AdapterObject }

/** A definition with fields of its own, which its methods reach through `this`. */
export type Literal<Fields> = AdapterDefinition & { [Name in keyof Fields]: Fields[Name] } & ThisType<
    AdapterDefinition & Fields
  >

const essentials: Options.Rules<AdapterObject> = {
  read: required(callback),
  write: required(callback),
  delete: required(callback),
  list: required(callback)
}
/** The fields that say what the back end is and can do. The other common options wrap it. */
const traitRules = {
  exists: callback,
  watch: callback,
  events: object,
  dispose: callback,
  exclusive: boolean,
  readOnly: boolean,
  name: string,
  id: string,
  schemes: listOf(string),
  latency: oneOf("memory", "local", "network")
}
const rules: Options.Rules<AdapterDefinition> = { ...CommonOptions.rules, ...essentials, ...traitRules }

/** The fields that have a rule, inherited ones included, with each method bound to the object. */
const pick = (source: object, wanted: Readonly<Record<string, Options.Rule>>): Array<[string, unknown]> =>
  Object.entries(wanted).map(([name, rule]) => {
    const value: unknown = Reflect.get(source, name)
    const isMethod = typeof value === "function" && rule.test === callback.test
    return [name, isMethod ? (...args: Array<unknown>) => Reflect.get(source, name).apply(source, args) : value]
  })

/** In a plain object, a field with an option's name is that option. */
const withOptions = (source: object): Array<[string, unknown]> => pick(source, rules)

/** The fields of a class instance are its own state: its `basePath` or `timeout` must not be applied a second time. */
const withoutOptions = (source: object): Array<[string, unknown]> => [
  ...pick(source, essentials),
  ...pick(source, traitRules).filter(([name, value]) => rules[name as keyof typeof rules].test(value))
]

const make = (fields: Array<[string, unknown]>): Adapter.Adapter => {
  const definition = Options.assert("createAdapter", Object.fromEntries(fields), rules) as unknown as AdapterDefinition
  const { dispose, events, exclusive, id, latency, schemes, watch } = definition
  const capabilities: Traits["capabilities"] = watch || events || exclusive ? ["watch"] : []
  const traits: Traits = { name: definition.name ?? "Custom", id, schemes, latency, exclusive, capabilities }
  const description = ContentAdapter.describe(traits, definition)
  // The functions may hold a connection from the moment that they are handed over.
  let isOpen = true
  const driver = Effect.map(
    load("a custom adapter", () => import("./lazy.js")),
    ({ CustomDriver }) => {
      isOpen = true
      return CustomDriver.make(definition, traits, description)
    }
  )
  const close = Callback.run("dispose", () => {
    if (!isOpen) return
    isOpen = false
    return dispose?.()
  }).pipe(Effect.catchAll(({ message }) => Effect.logWarning(message)))
  return Adapter.fromLayer(ContentAdapter.layer(driver, definition), description, () => Effect.runPromise(close))
}

/** An adapter made of async functions: those of a plain object, which may also hold options, or of a class instance. */
export function createAdapter<Fields>(definition: Literal<Fields>): Adapter.Adapter
export function createAdapter(definition: AdapterDefinition | AdapterObject): Adapter.Adapter
export function createAdapter(definition: AdapterObject): Adapter.Adapter {
  Options.assert("createAdapter", { definition }, { definition: required(object) })
  // An instance that has nothing but options is a definition too. Content may have been stored under its `basePath`.
  const hasOptions = Metadata.isRecord(definition) || Either.isRight(Options.check("", definition, rules))
  return make(hasOptions ? withOptions(definition) : withoutOptions(definition))
}

/** The rule for an option that takes an adapter, or an object to make one of. */
export const rule: Options.Rule = {
  expected: "an adapter, or an object with the functions read, write, delete and list",
  test: (value) =>
    Object.keys(essentials).every((name) => Predicate.hasProperty(value, name) && callback.test(value[name]))
}

// Stores over one object share one adapter, and so its lock and its events.
const adapters = new WeakMap<AdapterObject, Adapter.Adapter>()

/** An adapter as it is, or the one adapter for an object. */
export const toAdapter = (given: Adapter.Adapter | AdapterObject): Adapter.Adapter => {
  if (Adapter.isAdapter(given)) return given
  const adapter = adapters.get(given) ?? make(Metadata.isRecord(given) ? withOptions(given) : withoutOptions(given))
  adapters.set(given, adapter)
  return adapter
}

/** A `create…Adapter` of your own. `create` gets the options over the defaults, and gives an adapter or its functions. */
export const createAdapterFactory = <Settings extends object>(
  create: (options: Settings) => Adapter.Adapter | AdapterDefinition | AdapterObject,
  defaults: Partial<Settings> = {}
): ((options?: Partial<Settings>) => Adapter.Adapter) => {
  Options.assert("createAdapterFactory", { create, defaults }, { create: required(callback), defaults: object })
  return (options = {}) => {
    const given = Object.entries(options).filter(([, value]) => value !== undefined)
    const made = create({ ...defaults, ...Object.fromEntries(given) } as Settings)
    return Adapter.isAdapter(made) ? made : createAdapter(made)
  }
}
