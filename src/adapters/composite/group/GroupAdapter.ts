/**
 * A group as an adapter.
 */
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import type * as Scope from "effect/Scope"
import type { ContentError } from "../../../model/ContentError.js"
import * as ContentUri from "../../../model/ContentUri.js"
import * as Failure from "../../../model/Failure.js"
import * as ContentAdapter from "../../ContentAdapter.js"
import * as PathMapping from "../../common/PathMapping.js"
import type { Driver } from "../../Driver.js"
import { intercept } from "../../intercept.js"
import * as Member from "../Member.js"
import * as ChangeFeed from "./ChangeFeed.js"
import * as Group from "./Group.js"
import * as Reads from "./Reads.js"
import * as Records from "./Records.js"
import * as Writes from "./Writes.js"

/** A group may be a member of another, whose records then go in a folder below its own. */
const nestingRecords = (driver: Driver): Driver =>
  intercept(
    driver,
    (call, next) => {
      if (call.uri !== Records.folder && !ContentUri.isWithin(call.uri, Records.folder)) return next(call)
      const nested = `${Records.folder}/outer`
      const uri = nested + call.uri.slice(Records.folder.length)
      if (call.type !== "list") return PathMapping.runAt(call, [uri], next)
      return Effect.map(next({ ...call, uri }), (paths) =>
        paths.map((path) => Records.folder + path.slice(nested.length))
      )
    },
    ["read", "write", "delete", "stat", "list"]
  )

/** Starts the members, and joins them under the policy. */
export const make = <E, R>(
  policy: Group.Policy,
  members: ReadonlyArray<Member.Member<E, R>>,
  options: Group.GroupOptions
): Effect.Effect<ContentAdapter.Service, E | ContentError, R | Scope.Scope> =>
  Effect.gen(function* () {
    if (members.length === 0) {
      return yield* Effect.fail(Failure.badArgument(`The ${policy.name} adapter needs at least one adapter.`))
    }
    const adapters = yield* Member.startAll(members)
    const descriptions = adapters.map(({ description }) => description)
    const group = Group.make(policy, adapters, options)
    const feed = ChangeFeed.make(group)
    // A caller that leaves must not stop a change between one member and the next. The change runs in a fiber of
    // its own, where a member's `timeout` can still interrupt that member.
    const locked = <A>(uri: string, change: Effect.Effect<A, ContentError>): typeof change =>
      Effect.disconnect(
        group.lock.take([uri], () => {
          group.changing.add(uri)
          const joined = Effect.uninterruptible(Effect.flatMap(Effect.fork(Effect.interruptible(change)), Fiber.join))
          return Effect.ensuring(
            joined,
            Effect.sync(() => group.changing.delete(uri))
          )
        })
      )
    const driver: Driver = {
      ...Group.traits(policy, descriptions),
      ...Reads.make(group),
      write: (uri, content, call) => locked(uri, Writes.write(group, feed, uri, content, call)),
      delete: (uri, call) => locked(uri, Writes.remove(group, feed, uri, call)),
      createDirectory: adapters[0]?.createDirectory,
      forwardsFiles: true,
      watch: feed.watch
    }
    return yield* ContentAdapter.make(nestingRecords(driver), Group.settings(descriptions, options))
  })
