/**
 * A driver's calls as data, so that a wrapper is one function and cannot forget a call.
 */
import * as Effect from "effect/Effect"
import type * as Stream from "effect/Stream"
import * as Streams from "../internal/Streams.js"
import type { ContentError } from "../model/ContentError.js"
import type { Derivable, Driver, Essentials, Extras, Step } from "./Driver.js"

type Methods = Essentials & Derivable & Extras
type Argument<Name extends keyof Methods, Index extends number> = Methods[Name] extends (...all: infer All) => unknown
  ? All[Index]
  : never

type At<Name extends keyof Methods> = Name extends unknown
  ? { readonly type: Name; readonly uri: string; readonly options: Argument<Name, 1> }
  : never

/** One call. A read, a write and a delete are the `Step` that they would be in a transaction. */
export type Call =
  | Step
  | At<"stat" | "exists" | "readStream" | "list" | "createDirectory">
  | {
      readonly type: "writeStream"
      readonly uri: string
      readonly content: Argument<"writeStream", 1>
      readonly options: Argument<"writeStream", 2>
    }
  | { readonly type: "move"; readonly from: string; readonly uri: string; readonly options: Argument<"move", 2> }
  | { readonly type: "transact"; readonly steps: ReadonlyArray<Step>; readonly options: Argument<"transact", 1> }
  | { readonly type: "scan"; readonly pattern: Argument<"scan", 0>; readonly options: Argument<"scan", 1> }
  | { readonly type: "query"; readonly plan: Argument<"query", 0>; readonly options: Argument<"query", 1> }
  | { readonly type: "quota" }
  | { readonly type: "sync" }

/** The calls of these types. */
export type CallOf<Type extends Call["type"]> = Extract<Call, { readonly type: Type }>

type Returned<Method> = Method extends (...all: never) => infer Result ? Result : Method

/** What a call succeeds with. For `scan` and `readStream` that is the stream, which has not started yet. */
export type Result<Type extends Call["type"]> = Type extends "scan" | "readStream"
  ? Returned<Methods[Type]>
  : Returned<Methods[Type]> extends Effect.Effect<infer A, ContentError>
    ? A
    : never

/** Passes a call to the wrapped driver. */
export type Next = <C extends Call>(call: C) => Effect.Effect<Result<C["type"]>, ContentError>

/** Answers a call with the `Result` of its type. */
export type Interceptor<Type extends Call["type"] = Call["type"]> = (
  call: CallOf<Type>,
  next: Next
) => Effect.Effect<unknown, ContentError>

/** The calls that change entries. */
export const changes = ["write", "delete", "move", "transact", "writeStream"] as const

/** A call that changes entries. */
export type Change = CallOf<(typeof changes)[number]>

/** The paths that a call changes. */
export const changedPaths = (call: Change): ReadonlyArray<string> => {
  if (call.type === "transact") return call.steps.flatMap(({ type, uri }) => (type === "read" ? [] : [uri]))
  return call.type === "move" ? [call.from, call.uri] : [call.uri]
}

const dispatch = (driver: Methods, call: Call): Effect.Effect<unknown, ContentError> => {
  switch (call.type) {
    case "write":
      return driver.write(call.uri, call.content, call.options)
    case "writeStream":
      return driver.writeStream(call.uri, call.content, call.options)
    case "move":
      return driver.move(call.from, call.uri, call.options)
    case "transact":
      return driver.transact(call.steps, call.options)
    case "query":
      return driver.query(call.plan, call.options)
    case "scan":
      return Effect.succeed(driver.scan(call.pattern, call.options))
    case "readStream":
      return Effect.succeed(driver.readStream(call.uri, call.options))
    case "quota":
    case "sync":
      return driver[call.type]
    default:
      return driver[call.type](call.uri, call.options)
  }
}

/** Makes a call on a driver that has its method. */
export const run = <C extends Call>(
  driver: Pick<Driver, keyof Methods>,
  call: C
): Effect.Effect<Result<C["type"]>, ContentError> =>
  dispatch(driver as Methods, call) as Effect.Effect<Result<C["type"]>, ContentError>

/** Every method, each of which hands its call to one function. */
export const methods = (handle: (call: Call) => Effect.Effect<unknown, ContentError>): Methods => {
  const send = handle as <A>(call: Call) => Effect.Effect<A, ContentError>
  const stream = <A>(call: Call) => Streams.unwrap(send<Stream.Stream<A, ContentError>>(call))
  return {
    read: (uri, options) => send({ type: "read", uri, required: true, options }),
    write: (uri, content, options) => send({ type: "write", uri, content, options }),
    delete: (uri, options) => send({ type: "delete", uri, required: false, options }),
    list: (uri, options) => send({ type: "list", uri, options }),
    stat: (uri, options) => send({ type: "stat", uri, options }),
    exists: (uri, options) => send({ type: "exists", uri, options }),
    scan: (pattern, options) => stream({ type: "scan", pattern, options }),
    query: (plan, options) => send({ type: "query", plan, options }),
    move: (from, uri, options) => send({ type: "move", from, uri, options }),
    transact: (steps, options) => send({ type: "transact", steps, options }),
    readStream: (uri, options) => stream({ type: "readStream", uri, options }),
    writeStream: (uri, content, options) => send({ type: "writeStream", uri, content, options }),
    createDirectory: (uri, options) => send({ type: "createDirectory", uri, options }),
    quota: Effect.suspend(() => send({ type: "quota" })),
    sync: Effect.suspend(() => send({ type: "sync" }))
  }
}

/** The driver as a plain object whose methods need no `this`. A spread would drop those of a class instance. */
export const toPlain = (driver: Driver): Driver => {
  const plain: Record<string, unknown> = {}
  for (let owner = driver; owner !== null && owner !== Object.prototype; owner = Object.getPrototypeOf(owner)) {
    for (const name of Object.getOwnPropertyNames(owner)) {
      const member = driver[name as keyof Driver]
      if (name !== "constructor") plain[name] = typeof member === "function" ? member.bind(driver) : member
    }
  }
  return plain as unknown as Driver
}

/**
 * The driver with `f` around its calls, or only around those of the given types. The other calls reach the driver
 * directly, at no cost. A method that the driver lacks stays missing.
 */
export const intercept = <Type extends Call["type"] = Call["type"]>(
  driver: Driver,
  f: Interceptor<Type>,
  types?: ReadonlyArray<Type>
): Driver => {
  const next: Next = (call) => run(driver, call)
  const intercepted = Object.entries(methods((call) => f(call as CallOf<Type>, next))).filter(
    ([type]) => driver[type as Type] !== undefined && (types?.includes(type as Type) ?? true)
  )
  return { ...toPlain(driver), ...Object.fromEntries(intercepted) }
}
