/**
 * The Effect registry behind one of the Promise API, for the functions that take a registry as an argument.
 */
import * as Predicate from "effect/Predicate"
import type { Operations } from "../store/Store.js"
import type * as Resource from "./Resource.js"
import * as Store from "./Store.js"

const ResourceId: unique symbol = Symbol.for("rex-content/promise/Registry")

type Backing = Pick<Resource.Resource<Operations>, "run">

/** The member that a registry has for this. */
export const member = (resource: Backing): object => ({ [ResourceId]: resource })

/** The resource, if the value is a registry. */
const of = (value: unknown): Backing | undefined =>
  Predicate.hasProperty(value, ResourceId) ? (value[ResourceId] as Backing) : undefined

/** The resource, if the value is a store or a registry. */
export const ofEither = (value: unknown): Backing | undefined =>
  Store.isStore(value) ? Store.resource(value) : of(value)
