/**
 * An adapter as a part of another: how it is started, and what of it the whole inherits.
 */
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import type * as Scope from "effect/Scope"
import * as Capabilities from "../../model/Capabilities.js"
import { ContentAdapter, type Service } from "../ContentAdapter.js"
import type { CommonOptions } from "../common/CommonOptions.js"
import type { Driver, Traits } from "../Driver.js"

/** An adapter that is yet to start. */
export type Member<E = never, R = never> = Layer.Layer<ContentAdapter, E, R>

/** Starts an adapter, until the Scope closes. */
export const start = <E, R>(member: Member<E, R>): Effect.Effect<Service, E, R | Scope.Scope> =>
  Effect.map(Layer.build(member), (context) => Context.get(context, ContentAdapter))

/** The traits that would give this description. */
export const traits = ({
  capabilities,
  constraints,
  id,
  latency,
  name,
  schemes
}: Capabilities.Description): Traits => ({
  ...{ id, name, schemes, latency },
  capabilities: Capabilities.names.filter((each) => capabilities[each]),
  encoding: constraints.encoding,
  authentication: constraints.authentication,
  privateFolder: constraints.privateFolder,
  versions: constraints.versions
})

/** The whole's own options, completed with the bounds of the member that it stands on. */
export const options = <Own extends CommonOptions>({ constraints }: Capabilities.Description, own: Own): Own => ({
  ...own,
  readOnly: constraints.readOnly || own.readOnly,
  caseSensitive: own.caseSensitive ?? constraints.caseSensitive,
  defaultContentType: own.defaultContentType ?? constraints.defaultContentType,
  maxSize: own.maxSize ?? constraints.maxSize,
  limits: { ...constraints.limits, ...own.limits }
})

/** A started adapter as a driver, to be wrapped and completed again. */
export const toDriver = ({ description, subscribe, ...calls }: Service): Driver => ({
  ...traits(description),
  ...calls,
  watch: subscribe
})
