/**
 * Laws about concurrent changes: one wins, none is torn, and what cannot be made safe is refused.
 * They call the adapter itself, since a store would put the writers in a queue.
 */
import * as Arr from "effect/Array"
import * as Effect from "effect/Effect"
import * as FastCheck from "effect/FastCheck"
import type { Step, WriteOptions } from "../../adapters/Driver.js"
import type { ContentError } from "../../model/ContentError.js"
import { type Check, fails, forAll, gives, holds, type Law, outcome, plain, same, stores } from "../Law.js"

const together = { concurrency: "unbounded" } as const

/** Conditions are tested in the same step as the write. */
export const racingWriters: Law = {
  statement: "of writers that race on one condition, exactly one wins",
  needs: ["write", "conditionalWrites"],
  check: ({ adapter, store }) =>
    Effect.gen(function* () {
      const race = (action: string, writers: number, options: WriteOptions): Check =>
        Effect.gen(function* () {
          // Any other error ends the law, with its own message.
          const write = (index: number) =>
            Effect.matchEffect(adapter.write("a.txt", plain(`${action} ${index}`), options), {
              onSuccess: () => Effect.succeed("success"),
              onFailure: (error) =>
                error._tag === "ContentConflictError" ? Effect.succeed(error._tag) : Effect.fail(error)
            })
          const outcomes = yield* Effect.all(Arr.makeBy(writers, write), together)
          const expected = [...Arr.replicate("ContentConflictError", writers - 1), "success"]
          yield* same(`The outcomes of a race to ${action}`, outcomes.toSorted(), expected)
          yield* stores(store, "a.txt", plain(`${action} ${outcomes.indexOf("success")}`))
        })
      yield* race("create", 6, { failIfExists: true })
      yield* race("replace", 20, { ifRevision: (yield* store.stat("a.txt")).revision })

      yield* store.write("counter.txt", plain("0"))
      const increment = store.update("counter.txt", ({ data }) => ({ data: String(Number(data) + 1) }))
      yield* Effect.all(Arr.replicate(increment, 5), together)
      yield* stores(store, "counter.txt", plain("5"))
    })
}

/** Conditions are tested in the same step as the delete. */
export const racingDeletes: Law = {
  statement: "a conditional delete never removes a newer write",
  needs: ["write", "delete", "conditionalWrites", "conditionalDeletes"],
  check: ({ adapter, store }) =>
    Effect.gen(function* () {
      for (const uri of ["a.txt", "b.txt", "c.txt"]) {
        const { revision: ifRevision } = yield* store.write(uri, plain("old"))
        const write = outcome(adapter.write(uri, plain("new"), { ifRevision }))
        const remove = outcome(adapter.delete(uri, { ifRevision }))
        const outcomes = yield* Effect.all(uri === "b.txt" ? { remove, write } : { write, remove }, together)
        yield* same("A write and a delete that race", Object.values(outcomes).sort(), [
          "ContentConflictError",
          "success"
        ])
        yield* fails("A delete on an old revision", adapter.delete(uri, { ifRevision }), "ContentConflictError")
        yield* stores(store, uri, outcomes.write === "success" ? plain("new") : undefined)
      }
    })
}

/** A write is one step. */
export const wholeWrites: Law = {
  statement: "a reader sees one write or another, never parts of both",
  needs: ["write"],
  check: ({ adapter, store }) =>
    Effect.gen(function* () {
      const write = (letter: string) =>
        adapter.write("a.txt", { ...plain(letter.repeat(20_000)), metadata: { letter } }, {})
      const read = Effect.flatMap(store.read("a.txt"), ({ data, metadata }) =>
        holds("data and metadata come from one write", data === String(metadata.letter).repeat(20_000))
      )
      yield* write("a")
      yield* Effect.all([Effect.forEach("bcd", write), Effect.forEach("efg", write), Effect.repeatN(read, 8)], together)
      yield* read
    })
}

/** All or nothing. */
export const transactions: Law = {
  statement: "a transaction applies every step, or the back end rolls all of them back",
  needs: ["write", "delete", "transactions"],
  check: (bench) =>
    Effect.gen(function* () {
      const { adapter, store } = bench
      const { transact } = adapter
      if (transact === undefined) return yield* holds("an adapter that declares transactions has transact", false)

      yield* store.write("old.txt", plain("old"))
      const [receipt, seen, , gone] = yield* store.transaction([
        { type: "write", uri: "new.txt", content: plain("new") },
        { type: "read", uri: "new.txt" },
        { type: "delete", uri: "old.txt" },
        { type: "read", uri: "old.txt", options: { failIfNotFound: false } }
      ])
      yield* same("What later steps saw of earlier ones", [seen.data, gone], ["new", null])
      yield* same("The revision that a step gave", receipt.revision, (yield* store.stat("new.txt")).revision)
      yield* gives("The list after a transaction", store.list(), ["new.txt"])

      const changes = FastCheck.shuffledSubarray(["replace", "create", "delete"] as const, { minLength: 1 })
      yield* forAll(bench, FastCheck.tuple(changes, FastCheck.boolean()), ([kinds, byConflict], folder) =>
        Effect.gen(function* () {
          const at = (name: string): string => `${folder}/${name}.md`
          const before = { ...plain("before"), metadata: { n: 1 } }
          const kept = [at("delete"), at("replace")]
          for (const uri of kept) yield* store.write(uri, before)
          const steps = kinds.map(
            (kind): Step =>
              kind === "delete"
                ? { type: "delete", uri: at(kind), required: true, options: {} }
                : { type: "write", uri: at(kind), content: plain("after"), options: {} }
          )
          const conflicts = byConflict && store.capabilities.conditionalWrites
          const last: Step = conflicts
            ? { type: "write", uri: "new.txt", content: plain("after"), options: { failIfExists: true } }
            : { type: "delete", uri: at("missing"), required: true, options: {} }
          const expected = conflicts ? "ContentConflictError" : "ContentNotFoundError"
          yield* fails("A transaction whose last step fails", transact([...steps, last], {}), expected)
          yield* gives("The list after a rollback", store.list(`${folder}/**`), kept)
          for (const uri of kept) yield* stores(store, uri, before)
        })
      )
    })
}

/** A move takes everything along. */
export const move: Law = {
  statement: "a move carries the whole entry, and replaces nothing unless it is told to",
  needs: ["write", "delete", "move", "conditionalWrites"],
  check: ({ adapter, store }) =>
    Effect.gen(function* () {
      const content = { data: "a,b", contentType: "text/csv", metadata: { on: new Date(0) } }
      const { revision: ifRevision } = yield* store.write("a.txt", plain("first"))
      yield* store.write("a.txt", content)
      yield* store.write("taken.txt", plain("taken"))
      yield* fails("A move onto an entry", store.move("a.txt", "taken.txt"), "ContentConflictError")
      yield* stores(store, "taken.txt", plain("taken"))
      if (adapter.move !== undefined) {
        yield* fails(
          "A move of an old revision",
          adapter.move("a.txt", "b.txt", { ifRevision }),
          "ContentConflictError"
        )
      }
      const { revision } = yield* store.move("a.txt", "deep/b.txt")
      yield* same("The revision that a move gave", revision, (yield* store.stat("deep/b.txt")).revision)
      yield* store.move("deep/b.txt", "taken.txt", { overwrite: true })
      yield* stores(store, "taken.txt", content)
      yield* gives("The list after the moves", store.list(), ["taken.txt"])
    })
}

/** A guarantee that the back end lacks is refused, and never faked. */
export const refusals: Law = {
  statement: "what is not declared is refused and changes nothing, and what is declared is there",
  needs: [],
  check: ({ adapter, store }) =>
    Effect.gen(function* () {
      const { capabilities: can, constraints } = adapter.description
      if (can.quota) yield* holds("the quota is reported", ((yield* adapter.quota ?? Effect.void)?.used ?? -1) >= 0)
      if (can.streams) yield* holds("an adapter that declares streams has readStream", adapter.readStream !== undefined)
      if (constraints.readOnly) {
        yield* fails("A write to a read-only adapter", store.write("a.txt", plain("a")), "ContentAccessError")
        yield* fails("A delete from a read-only adapter", store.delete("a.txt"), "ContentAccessError")
        return yield* stores(store, "a.txt", undefined)
      }
      const { revision: ifRevision } = yield* store.write("a.txt", plain("a"))
      const attempts: ReadonlyArray<readonly [boolean, string, Effect.Effect<unknown, ContentError>]> = [
        [can.conditionalWrites, "ifRevision", store.write("a.txt", plain("b"), { ifRevision })],
        [can.conditionalWrites, "failIfExists", store.write("b.txt", plain("b"), { failIfExists: true })],
        [can.conditionalDeletes, "a conditional delete", store.delete("a.txt", { ifRevision })],
        [can.move, "a move", store.move("a.txt", "b.txt")],
        [
          can.transactions,
          "a transaction",
          store.transaction([
            { type: "write", uri: "b.txt", content: plain("b") },
            { type: "delete", uri: "a.txt" }
          ])
        ]
      ]
      for (const [isDeclared, what, attempt] of attempts) {
        if (!isDeclared) yield* fails(`Undeclared, ${what}`, attempt, "UnsupportedOperationError")
      }
      yield* gives("The list after the refusals", store.list(), ["a.txt"])
      yield* stores(store, "a.txt", plain("a"))
    })
}
