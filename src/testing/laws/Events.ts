/**
 * A store reports each of its own changes once.
 */
import * as Effect from "effect/Effect"
import * as Queue from "effect/Queue"
import * as Stream from "effect/Stream"
import type { Change } from "../../model/Content.js"
import * as ContentUri from "../../model/ContentUri.js"
import { type Check, Inapplicable, type Law, outcome, plain, same, Violation } from "../Law.js"

/** Each change is awaited before the next, since a back end may report only the last of several quick ones. */
export const events: Law = {
  statement: "each change is reported exactly once with its content, and a failed one not at all",
  needs: ["write", "delete"],
  check: ({ adapter, patience, store }) =>
    Effect.gen(function* () {
      const changes = yield* Effect.catchTag(
        store.subscribe("**", { events: ["create", "update", "delete"] }),
        "UnsupportedOperationError",
        () => new Inapplicable({ reason: "the adapter reports no events" })
      )
      const received = yield* Queue.unbounded<Change>()
      yield* Effect.forkScoped(Stream.runForEach(changes, (change) => Queue.offer(received, change)))
      const expectEvents = (...expected: ReadonlyArray<string>): Check =>
        Effect.forEach(expected, () => Queue.take(received)).pipe(
          Effect.timeoutFail({
            duration: patience,
            onTimeout: () => new Violation({ message: `Expected the events ${expected.join(", ")}, and missed one` })
          }),
          Effect.map((all) => all.map(({ content, type, uri }) => `${type} ${uri} ${content?.data ?? "-"}`)),
          Effect.flatMap((all) => same("The next events", all.sort(), expected))
        )

      const { capabilities, constraints } = adapter.description
      yield* store.write("a.txt", plain("1"))
      yield* expectEvents("create a.txt 1")
      yield* store.write("a.txt", plain("2"))
      yield* expectEvents("update a.txt 2")
      yield* store.delete("missing.txt")
      yield* outcome(store.write("a.txt", plain("refused"), { failIfExists: true }))
      if (constraints.privateFolder) yield* adapter.write(`${ContentUri.privateFolder}/laws.txt`, plain("private"), {})
      yield* store.move("a.txt", "b.txt", { overwrite: true, atomic: capabilities.move })
      yield* expectEvents("create b.txt 2", "delete a.txt -")
      yield* store.transaction(
        [
          { type: "write", uri: "c.txt", content: plain("3") },
          { type: "delete", uri: "b.txt" }
        ],
        { atomic: capabilities.transactions }
      )
      yield* expectEvents("create c.txt 3", "delete b.txt -")
      // An echo from the back end's own watcher would come late. Given time, it arrives before the last event.
      if (capabilities.watch && adapter.description.latency !== "memory") yield* Effect.sleep(100)
      yield* store.delete("c.txt")
      yield* expectEvents("delete c.txt -")
    })
}
