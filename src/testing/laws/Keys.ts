/**
 * Laws about names: what is absent, what is distinct, and what lies below what.
 */
import * as Effect from "effect/Effect"
import * as FastCheck from "effect/FastCheck"
import * as Bytes from "../../model/Bytes.js"
import * as ContentUri from "../../model/ContentUri.js"
import { fails, forAll, gives, Inapplicable, type Law, outcome, plain, same, stores } from "../Law.js"

/** An absent entry is reported as absent. */
export const absence: Law = {
  statement: "an absent entry is not found, and deleting it succeeds",
  needs: ["write", "delete"],
  check: ({ adapter, store }) =>
    Effect.gen(function* () {
      yield* gives("The list of a fresh back end", store.list(), [])
      yield* store.write("folder/a.txt", plain("a"))
      for (const uri of ["missing.md", "missing/deep/a.md", "folder", "folder/a.txt/below"]) {
        yield* fails(`read("${uri}")`, store.read(uri), "ContentNotFoundError")
        yield* fails(`stat("${uri}")`, store.stat(uri), "ContentNotFoundError")
        yield* gives(`exists("${uri}")`, store.exists(uri), false)
        yield* gives(`Whether delete("${uri}") found an entry`, adapter.delete(uri, {}), false)
      }
      yield* fails("A delete that must find", store.delete("x", { failIfNotFound: true }), "ContentNotFoundError")
      yield* gives("The list of an absent folder", store.list("missing/**"), [])
      yield* gives("Whether a delete found its entry", adapter.delete("folder/a.txt", {}), true)
    })
}

const awkward = [
  ...["x/y", "x:y", "q?1", "q?2", "c#1", "50%.md", "a%20b.md", "a b.md", "a+b.md", "[id].md", "blåbär.md"],
  ...["__proto__", "constructor", ".hidden", "it's <&>.txt", "B", "a", "é", "Ｚ", "😀"]
]

/** Names are literal. */
export const keys: Law = {
  statement: "every name is an entry of its own, and lists come in code point order",
  needs: ["write"],
  check: (bench) =>
    Effect.gen(function* () {
      const { adapter, store } = bench
      const roundTrip = (uris: ReadonlyArray<string>, pattern?: string) =>
        Effect.gen(function* () {
          for (const uri of uris) yield* store.write(uri, plain(uri))
          yield* gives("The list", store.list(pattern), uris.toSorted(ContentUri.compare))
          for (const uri of uris) yield* stores(store, uri, plain(uri))
        })
      yield* roundTrip(awkward)
      yield* stores(store, "e\u0301", plain("é"))
      yield* stores(store, "b", adapter.description.constraints.caseSensitive ? undefined : plain("B"))
      for (const uri of ["", "/", "a/..", "../x"]) {
        yield* fails(`write("${uri}")`, store.write(uri, plain("")), "InvalidUriError")
      }
      const name = FastCheck.string({ unit: FastCheck.constantFrom(..."ab_%#?&=+;,'[]{}~ .é😀"), maxLength: 5 })
      yield* forAll(bench, FastCheck.uniqueArray(name, { maxLength: 3 }), (names, folder) =>
        roundTrip(
          names.map((each) => `${folder}/k${each}k`),
          `${folder}/**`
        )
      )
    })
}

/** Folders are whole segments. */
export const folders: Law = {
  statement: "folders match by whole segments, and a name that a file and a folder both want harms neither",
  needs: ["write", "delete"],
  check: ({ store }) =>
    Effect.gen(function* () {
      for (const uri of ["d%/1", "d_c/1", "dac/1", "doc/1", "doc/sub/2", "docs/1"]) yield* store.write(uri, plain(uri))
      yield* gives("The list of a folder", store.list("doc/**"), ["doc/1", "doc/sub/2"])
      for (const folder of ["d_c", "d%", "doc"]) yield* store.delete(folder, { recursive: true })
      yield* gives("What recursive deletes left", store.list(), ["dac/1", "docs/1"])

      for (const [first, second] of [
        ["menu", "menu/lunch"],
        ["card/wine", "card"]
      ] as const) {
        yield* store.write(first, plain(first))
        // A folder on disk cannot share its name with a file, so a conflict is as lawful as success.
        const result = yield* outcome(store.write(second, plain(second)))
        if (result !== "success") yield* same(`Writing "${second}" beside "${first}"`, result, "ContentConflictError")
        yield* stores(store, first, plain(first))
        yield* stores(store, second, result === "success" ? plain(second) : undefined)
      }
    })
}

/** The library's own records. */
export const privateFolder: Law = {
  statement: "the private folder keeps records, and they show in no list or query",
  needs: ["write", "delete"],
  check: ({ adapter, store }) =>
    Effect.gen(function* () {
      if (!adapter.description.constraints.privateFolder) {
        return yield* new Inapplicable({ reason: "the adapter has no private folder" })
      }
      const folder = `${ContentUri.privateFolder}/laws`
      const uri = `${folder}/record.txt`
      yield* store.write("public.txt", plain("public"))
      yield* adapter.write(uri, plain("private"), {})
      // An adapter may give text as bytes. It is the store that decodes them.
      yield* same("A private record", Bytes.from((yield* adapter.read(uri, {})).data), Bytes.from("private"))
      yield* gives("The list of a private folder", adapter.list(folder, {}), [uri])
      yield* gives("The list", store.list(), ["public.txt"])
      const { entries, total } = yield* store.query()
      yield* same("A query for everything", [entries.map((entry) => entry.uri), total], [["public.txt"], 1])
      yield* adapter.delete(uri, {})
      yield* gives("The list of an emptied private folder", adapter.list(folder, {}), [])
    })
}
