import { expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import * as Queue from "effect/Queue"
import * as ChangeDetector from "../../src/internal/ChangeDetector.js"
import * as KeyedLock from "../../src/internal/KeyedLock.js"

/** A detector over a Map. `events` gives all that the hints so far have caused. */
const setup = (options = {}) =>
  Effect.gen(function* () {
    const revisions = new Map<string, string>()
    const heard = yield* Queue.unbounded<string>()
    const detector = yield* ChangeDetector.make({
      read: ({ uri }) => {
        const revision = revisions.get(uri)
        return revision === "broken" ? Effect.fail("broken") : Effect.succeed(revision ? { revision } : undefined)
      },
      emit: ({ entry, type, uri }) => Queue.unsafeOffer(heard, `${type} ${uri} ${entry?.revision}`),
      ...options
    })
    let count = 0
    const events = (...hints: Array<ChangeDetector.Hint>) =>
      Effect.gen(function* () {
        for (const hint of [...hints, { uri: `end${count++}` }]) detector.hint(hint)
        const all: Array<string> = []
        while (!all.at(-1)?.includes("end")) all.push(yield* Queue.take(heard))
        return all.slice(0, -1)
      })
    return { detector, events, revisions }
  })

it.scoped("reports each revision once, and works out the type", () =>
  Effect.gen(function* () {
    const { detector, events, revisions } = yield* setup()
    revisions.set("a", "1")
    expect(yield* events({ uri: "a", type: "create" }, { uri: "a" })).toEqual(["create a 1"])
    revisions.set("a", "2")
    expect(yield* events({ uri: "a", type: "delete" })).toEqual(["update a 2"])
    revisions.delete("a")
    expect(yield* events({ uri: "a" }, { uri: "a" })).toEqual(["delete a undefined"])
    revisions.set("a", "2")
    expect(yield* events({ uri: "a" })).toEqual(["create a 2"])
    detector.reset()
    expect(yield* events({ uri: "a" })).toEqual(["update a 2"])
  })
)

it.scoped("passes a hint on if the read fails, and reports the entry again once it reads", () =>
  Effect.gen(function* () {
    const { detector, events, revisions } = yield* setup()
    detector.record("a", "1")
    revisions.set("a", "broken")
    expect(yield* events({ uri: "a" })).toEqual(["update a undefined"])
    revisions.set("a", "1")
    expect(yield* events({ uri: "a" })).toEqual(["update a 1"])
  })
)

it.scoped("drops the echo of a write that holds the lock, and irrelevant hints", () =>
  Effect.gen(function* () {
    const lock = KeyedLock.make()
    const { detector, events, revisions } = yield* setup({ lock, isIrrelevant: ({ uri }) => uri === "b" })
    yield* lock.take(["a"], () =>
      Effect.gen(function* () {
        revisions.set("a", "1")
        detector.hint({ uri: "a" })
        yield* Effect.yieldNow()
        detector.record("a", "1")
      })
    )
    expect(yield* events({ uri: "b" })).toEqual([])
  })
)
