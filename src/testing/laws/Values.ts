/**
 * Laws about one entry: it comes back exactly, shares nothing with the caller, and lasts.
 */
import * as Effect from "effect/Effect"
import * as FastCheck from "effect/FastCheck"
import * as File from "../../formats/File.js"
import * as Bytes from "../../model/Bytes.js"
import type { Content, ContentMetadata, Summary } from "../../model/Content.js"
import * as ContentType from "../../model/ContentType.js"
import type { Store } from "../../store/Store.js"
import { type Check, forAll, gives, holds, Inapplicable, type Law, outcome, plain, same, stores } from "../Law.js"
import * as Samples from "../Samples.js"

const binary = (data: Uint8Array): Content => ({ data, contentType: ContentType.binary, metadata: {} })

const roundTrip = (store: Store, uri: string, content: Content): Check =>
  Effect.gen(function* () {
    yield* store.write(uri, content)
    yield* stores(store, uri, content)
    const { contentType, metadata, size, updatedAt } = yield* store.stat(uri)
    yield* same(`The summary of "${uri}"`, [contentType, metadata], [content.contentType, content.metadata])
    yield* holds("updatedAt is a Date", updatedAt instanceof Date && !Number.isNaN(updatedAt.getTime()))
    const least = Bytes.sizeOf(content.data)
    yield* File.hasFrontmatter(uri, contentType)
      ? holds(`the size of "${uri}" counts its data, and perhaps its frontmatter`, size >= least)
      : same(`The size of "${uri}"`, size, least)
  })

/** Text is never interpreted. */
export const text: Law = {
  statement: "text comes back exactly",
  needs: ["write"],
  check: (bench) =>
    Effect.gen(function* () {
      const { store } = bench
      for (const [index, data] of Samples.awkwardTexts.entries()) yield* roundTrip(store, `${index}.txt`, plain(data))
      yield* roundTrip(store, "fenced.md", { ...plain("---\nx: 1\n---\nhi"), contentType: "text/markdown" })
      yield* roundTrip(store, "spaced.json", { ...plain('{ "b": 1.10,  "a": 1 }'), contentType: "application/json" })
      yield* roundTrip(store, "typed.png", { ...plain("a,b"), contentType: "text/csv; header=present" })
      yield* forAll(
        bench,
        FastCheck.tuple(Samples.text(), FastCheck.constantFrom("txt", "md")),
        ([data, end], folder) => roundTrip(store, `${folder}/a.${end}`, plain(data))
      )
    })
}

/** Bytes are never decoded. */
export const bytes: Law = {
  statement: "bytes come back exactly",
  needs: ["write"],
  check: (bench) =>
    Effect.gen(function* () {
      const { store } = bench
      const large = Uint8Array.from({ length: 70_000 }, (_, index) => index * 7)
      const samples = [Uint8Array.of(0x00, 0xc3, 0x28, 0xff), new Uint8Array(), large.subarray(40, 44), large]
      for (const [index, data] of samples.entries()) yield* roundTrip(store, `${index}.bin`, binary(data))
      yield* forAll(bench, FastCheck.uint8Array(), (data, folder) => roundTrip(store, `${folder}/a.bin`, binary(data)))
    })
}

/** Metadata keeps its types. */
export const metadata: Law = {
  statement: "metadata comes back exactly, with Dates as Dates and text as text",
  needs: ["write"],
  check: (bench) =>
    Effect.gen(function* () {
      const { store } = bench
      const described = (fields: ContentMetadata): Content => ({ ...plain("Body\n"), metadata: fields })
      for (const uri of ["a.md", "a.txt"]) {
        yield* roundTrip(store, uri, described(Samples.awkwardMetadata()))
        yield* store.write(uri, { data: "Kept\n" })
        yield* gives("Metadata that a write left out", store.getMetadata(uri), Samples.awkwardMetadata())
        yield* roundTrip(store, uri, described({}))

        const inherited = described(JSON.parse('{"__proto__":{"polluted":true},"constructor":1}'))
        const result = yield* outcome(store.write(uri, inherited))
        if (result !== "success") yield* same("The refusal of __proto__", result, "ContentValidationError")
        yield* stores(store, uri, result === "success" ? inherited : described({}))
        yield* holds("no prototype has changed", !("polluted" in {}))
      }
      yield* forAll(
        bench,
        FastCheck.tuple(Samples.metadata(), FastCheck.constantFrom("md", "txt")),
        ([all, end], folder) => roundTrip(store, `${folder}/a.${end}`, described(all))
      )
    })
}

/** Revisions tell states apart. */
export const revisions: Law = {
  statement: "the revision differs whenever anything stored differs, however quickly it changes",
  needs: ["write", "delete"],
  check: ({ adapter, store }) =>
    Effect.gen(function* () {
      const seen = new Set<string>()
      const write = (content: Content, created: boolean): Check =>
        Effect.gen(function* () {
          const written = yield* adapter.write("a.txt", content, {})
          yield* same("Whether the write created the entry", written.created, created)
          yield* holds("a new state has a new revision", !seen.has(written.revision))
          seen.add(written.revision)
          yield* same("The revision in a read", (yield* adapter.read("a.txt", {})).revision, written.revision)
          yield* same("The revision in a stat", (yield* adapter.stat("a.txt", {})).revision, written.revision)
        })
      yield* write(plain("1"), true)
      yield* write(plain("2"), false)
      yield* write({ ...plain("2"), metadata: { n: 1 } }, false)
      yield* write({ ...plain("2"), metadata: { n: 2 } }, false)
      yield* write({ data: "2", contentType: "text/csv", metadata: { n: 2 } }, false)
      yield* store.delete("a.txt")
      yield* write(plain("3"), true)
    })
}

/** Results belong to the caller. */
export const aliasing: Law = {
  statement: "changing what was written or read changes nothing that is stored",
  needs: ["write"],
  check: ({ store }) =>
    Effect.gen(function* () {
      const sample = (): Content => ({ ...binary(Uint8Array.of(1, 2)), metadata: { tags: ["a"], on: new Date(0) } })
      const spoil = ({ data, metadata }: Partial<Content> & Pick<Summary, "metadata">): Check =>
        Effect.suspend(() => {
          if (Bytes.isBytes(data)) data.fill(9)
          if (Array.isArray(metadata.tags)) metadata.tags.push("spoilt")
          if (metadata.on instanceof Date) metadata.on.setTime(9)
          metadata.spoilt = true
          return stores(store, "a.bin", sample())
        })
      const given = sample()
      yield* store.write("a.bin", given)
      yield* spoil(given)
      yield* spoil(yield* store.read("a.bin"))
      yield* spoil(yield* store.stat("a.bin"))
      yield* Effect.forEach((yield* store.query()).entries, spoil)
      const [again] = (yield* store.query()).entries
      yield* same("The metadata in a second query", again?.metadata, sample().metadata)
    })
}

/** What is stored lasts. */
export const reopening: Law = {
  statement: "entries, revisions and deletions outlast the adapter",
  needs: ["write", "delete", "persistence"],
  check: ({ reopen, store }) =>
    Effect.gen(function* () {
      if (reopen === undefined) return yield* new Inapplicable({ reason: "the subject gives no way to reopen" })
      const post = { data: "Body\n", contentType: "text/markdown", metadata: Samples.awkwardMetadata() }
      const image = { ...binary(Uint8Array.of(0x00, 0xc3, 0x28, 0xff)), metadata: { on: new Date(0) } }
      const { revision } = yield* store.write("posts/a.md", post)
      yield* store.write("b.bin", image)
      yield* store.write("gone.txt", plain("gone"))
      yield* store.delete("gone.txt")
      const reopened = yield* reopen
      yield* gives("The list after reopening", reopened.list(), ["b.bin", "posts/a.md"])
      yield* stores(reopened, "posts/a.md", post)
      yield* stores(reopened, "b.bin", image)
      yield* same("The revision after reopening", (yield* reopened.stat("posts/a.md")).revision, revision)
    })
}
