/**
 * A group as an adapter.
 */
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import type * as Scope from "effect/Scope"
import * as KeyedLock from "../../../internal/KeyedLock.js"
import type { ContentError } from "../../../model/ContentError.js"
import * as Failure from "../../../model/Failure.js"
import * as ContentAdapter from "../../ContentAdapter.js"
import type { Driver } from "../../Driver.js"
import * as Member from "../Member.js"
import * as Group from "./Group.js"
import * as News from "./News.js"
import * as Reads from "./Reads.js"
import * as Writes from "./Writes.js"

/** Starts the members, and joins them under the policy. */
export const make = <E, R>(
  policy: Group.Policy,
  members: ReadonlyArray<Member.Member<E, R>>,
  options: Group.GroupOptions
): Effect.Effect<ContentAdapter.Service, E | ContentError, R | Scope.Scope> =>
  Effect.gen(function* () {
    if (members.length === 0)
      return yield* Failure.badArgument(`The ${policy.name} adapter needs at least one adapter.`)
    const adapters = yield* Member.startAll(members)
    const descriptions = adapters.map(({ description }) => description)
    const group = Group.make(policy, adapters, options)
    const turns = KeyedLock.make()
    const news = News.make(group, turns)
    const inTurn = <A>(uri: string, call: Effect.Effect<A, ContentError>): typeof call => turns.take([uri], () => call)
    // A caller that leaves must not stop a change between one member and the next. The change runs in a fiber of
    // its own, where a member's `timeout` can still interrupt that member.
    const change: typeof inTurn = (uri, call) =>
      Effect.disconnect(
        inTurn(uri, Effect.uninterruptible(Effect.flatMap(Effect.fork(Effect.interruptible(call)), Fiber.join)))
      )
    const driver: Driver = {
      ...Group.traits(policy, descriptions),
      ...Reads.make(group, inTurn),
      write: (uri, content, call) => change(uri, Writes.write(group, news, uri, content, call)),
      delete: (uri, call) => change(uri, Writes.remove(group, news, uri, call)),
      createDirectory: adapters[0]?.createDirectory,
      watch: news.watch
    }
    return yield* ContentAdapter.make(driver, Group.settings(descriptions, options))
  })
