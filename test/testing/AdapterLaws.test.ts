import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { describe, expect, it } from "vitest"
import type { Driver, Step, Stored } from "../../src/adapters/Driver.js"
import * as MemoryAdapter from "../../src/adapters/memory/MemoryAdapter.js"
import * as Operation from "../../src/middleware/Operation.js"
import * as Failure from "../../src/model/Failure.js"
import * as AdapterLaws from "../../src/testing/AdapterLaws.js"
import { altered, plain } from "../support/backends.js"
import { plainAdapter } from "../support/stores.js"

type Fault = readonly [what: string, change: (inner: Driver) => Partial<Driver>, complaint: RegExp]

const reading = (change: (entry: Stored) => Partial<Stored>) => (inner: Driver) => ({
  read: (uri, options) => Effect.map(inner.read(uri, options), (entry) => ({ ...entry, ...change(entry) }))
})

const checkThenAct = (inner: Driver, uri: string, ifRevision: string | undefined) =>
  Effect.flatMap(Effect.option(inner.read(uri, {})), (found) =>
    ifRevision === undefined || (found._tag === "Some" && found.value.revision === ifRevision)
      ? Effect.yieldNow()
      : Failure.stale(uri)
  )

const faults: Record<AdapterLaws.Name, Fault> = {
  model: [
    "ignores conditions",
    (inner) => ({ write: (uri, content) => inner.write(uri, content, {}) }),
    /Smallest input/
  ],
  absence: [
    "claims every delete",
    (inner) => ({ delete: (...all) => Effect.as(inner.delete(...all), true) }),
    /found an entry/
  ],
  keys: [
    "drops what follows a question mark",
    (inner) => ({ write: (uri, ...rest) => inner.write(uri.replace(/\?.*/, ""), ...rest) }),
    /The list/
  ],
  folders: [
    "replaces a file with a folder",
    (inner) => ({
      write: (uri, ...rest) => Effect.zipRight(inner.delete(uri.replace(/\/.*/, ""), {}), inner.write(uri, ...rest))
    }),
    /"menu"/
  ],
  text: ["guesses at numbers", reading(({ data }) => ({ data: data === "007" ? "7" : data })), /007/],
  bytes: ["decodes bytes", reading(({ data }) => ({ data: new TextDecoder().decode(data as Uint8Array) })), /0\.bin/],
  metadata: ["loses Dates", reading(({ metadata }) => ({ metadata: JSON.parse(JSON.stringify(metadata)) })), /a\.md/],
  revisions: [
    "takes the revision from the data alone",
    (inner) => ({
      ...reading(({ data }) => ({ revision: String(data) }))(inner),
      stat: undefined,
      write: (uri, content, options) =>
        Effect.map(inner.write(uri, content, options), (done) => ({ ...done, revision: String(content.data) }))
    }),
    /new revision/
  ],
  aliasing: [
    "hands out its own bytes",
    (inner) => {
      let kept: Stored["data"]
      return reading(({ data }) => {
        kept ??= data
        return { data: kept }
      })(inner)
    },
    /a\.bin/
  ],
  reopening: [
    "forgets",
    (inner) => ({ capabilities: [...(inner.capabilities ?? []), "persistence"] }),
    /after reopening/
  ],
  racingWriters: [
    "checks and then writes",
    (inner) => ({
      write: (uri, content, { failIfExists, ifRevision }) =>
        Effect.zipRight(checkThenAct(inner, uri, ifRevision), inner.write(uri, content, { failIfExists }))
    }),
    /race to replace/
  ],
  racingDeletes: ["ignores the condition", (inner) => ({ delete: (uri) => inner.delete(uri, {}) }), /that race/],
  wholeWrites: [
    "empties an entry before it fills it",
    (inner) => ({
      write: (uri, content, options) =>
        inner
          .write(uri, { ...content, data: "" }, {})
          .pipe(Effect.zipRight(Effect.sleep(1)), Effect.zipRight(inner.write(uri, content, options)))
    }),
    /one write/
  ],
  transactions: [
    "commits step by step",
    ({ transact }) => ({
      transact: (steps) =>
        Effect.forEach(steps, (step: Step) =>
          Effect.map(transact?.([step], {}) ?? Effect.never, ([one]) => one ?? null)
        )
    }),
    /rollback|The content of/
  ],
  move: ["always overwrites", ({ move }) => ({ move: move && ((from, to) => move(from, to, {})) }), /A move o/],
  streams: [
    "includes the end of a range",
    (inner) => ({
      readStream: (uri, { ifRevision, range }) =>
        Stream.fromEffect(
          Effect.map(Effect.zipRight(checkThenAct(inner, uri, ifRevision), inner.read(uri, {})), ({ data }) =>
            (data as Uint8Array).slice(range?.start, range?.end && range.end + 1)
          )
        )
    }),
    /Bytes 40 to 44/
  ],
  queries: [
    "counts only the page",
    ({ query }) => ({
      query: query && ((...all) => Effect.map(query(...all), (it) => ({ ...it, total: it.entries.length })))
    }),
    /The query/
  ],
  events: ["echoes its own writes", ({ watch }) => ({ watch: undefined, watchOthers: watch }), /next events/],
  privateFolder: [
    "drops private records",
    (inner) => ({ write: (uri, ...rest) => inner.write(uri.replace(".rex/", ""), ...rest) }),
    /Nothing is stored/
  ],
  refusals: ["declares a quota that it lacks", () => ({ capabilities: ["quota"] }), /quota/],
  sources: [
    "claims files and keeps only values",
    (inner) => ({
      capabilities: [...(inner.capabilities ?? []), "files"],
      write: (uri, { contentType, data, metadata }, options) =>
        inner.write(uri, { contentType, data, metadata }, options)
    }),
    /yaml\.md: The stream of .* after writeStream/
  ]
}

describe("each law rejects a broken adapter", () => {
  it.each(AdapterLaws.allNames.map((law) => [law, faults[law][0]] as const))("%s: one that %s", async (law) => {
    const [, change, complaint] = faults[law]
    const create = () => ({ adapter: altered(change), reopen: () => altered(change) })
    const report = await AdapterLaws.run({ create }, { only: [law], views: ["direct"] })
    expect(report.ok).toBe(false)
    expect(report.failed).toEqual([{ law, view: "direct", status: "failed", reason: expect.stringMatching(complaint) }])
  })

  it("events: one that says nothing", async () => {
    const create = () => altered(() => ({ watch: () => Effect.void }))
    const { failed } = await AdapterLaws.run({ create }, { only: ["events"], views: ["direct"], patience: 20 })
    expect(failed[0]?.reason).toMatch(/missed one/)
  })

  it("the prefixed view: one whose query forgets its pattern", async () => {
    const create = () =>
      altered(({ query }) => ({
        query:
          query &&
          ((plan, options) =>
            query({ ...plan, pattern: { ...plan.pattern, folder: "", matches: () => true } }, options))
      }))
    const { results } = await AdapterLaws.run({ create }, { only: ["privateFolder"] })
    expect(results.map(({ status }) => status)).toEqual(["passed", "failed"])
  })

  it("middleware that is not invisible", async () => {
    const middleware = (next) =>
      Effect.flatMap(Operation.Operation, (it) =>
        Operation.run(next, it._tag === "Write" ? { ...it, content: plain("") } : it)
      )
    const report = await AdapterLaws.run({ create: () => MemoryAdapter.layer(), middleware }, { only: ["text"] })
    expect(report.failed).toHaveLength(2)
  })
})

describe("the report", () => {
  it("is plain data, and says why a law was skipped", async () => {
    const report = await AdapterLaws.run({ create: () => MemoryAdapter.layer({ readOnly: true }) }, { seed: 7 })
    expect(JSON.parse(JSON.stringify(report))).toEqual(report)
    expect(report.ok).toBe(true)
    expect(report.skipped).toEqual(AdapterLaws.names.filter((law) => law !== "refusals"))
    expect(AdapterLaws.format(report)).toContain("skipped text (direct): the adapter lacks write")
  })

  it("lists the law of sources for an adapter without files only if it is named", async () => {
    const subject = { create: () => plainAdapter({ exclusive: true }) }
    const { results, skipped } = await AdapterLaws.run(subject, { runs: 1, views: ["direct"] })
    expect(results.map(({ law }) => law)).toEqual(AdapterLaws.names)
    expect(skipped).toEqual(["reopening", "transactions"])
    expect(AdapterLaws.allNames).toEqual([...AdapterLaws.names, "sources"])
    expect(await AdapterLaws.run(subject, { only: ["sources"], views: ["direct"] })).toMatchObject({
      results: [{ law: "sources", status: "skipped", reason: "the adapter lacks files" }],
      skipped: ["sources"]
    })
  })

  it("lists the law of sources for an adapter that claims files", async () => {
    const { results } = await AdapterLaws.run(
      { create: () => altered(faults.sources[1]) },
      { runs: 1, views: ["direct"] }
    )
    expect(results.map(({ law }) => law)).toEqual(AdapterLaws.allNames)
  })

  it("repeats for a seed, and cleans up after a failure", async () => {
    let cleaned = 0
    const create = () => ({ adapter: altered(faults.model[1]), cleanup: () => cleaned++ })
    const run = () => AdapterLaws.run({ create }, { only: ["model"], views: ["direct"], seed: 3 })
    expect(await run()).toEqual(await run())
    expect(cleaned).toBe(2)
  })

  it("refuses an unknown law", async () => {
    await expect(
      AdapterLaws.run({ create: () => MemoryAdapter.layer() }, { only: ["nope" as "text"] })
    ).rejects.toMatchObject({
      _tag: "ContentOperationError"
    })
  })
})
