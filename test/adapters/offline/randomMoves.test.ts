import { expect, test } from "vitest"
import { ContentAccessError, ContentAdapterError } from "../../../src/model/ContentError.js"
import { createMemoryAdapter } from "../../../src/promise/memory.js"
import { seed } from "../../support/laws.js"
import { plainAdapter } from "../../support/stores.js"
import { generator } from "./simulation.js"
import { clean, clientOver, textsOf } from "./support.js"

const names = ["a.md", "b.md", "c.md", "d.md"]

/** Each text is an entry's number and an edit's. The number goes with the entry through its moves and edits. */
const run = async (from) => {
  const random = generator(from)
  const pick = (items) => items[Math.floor(random() * items.length)]
  const either = (options = {}) =>
    random() < 0.5 ? createMemoryAdapter(options) : plainAdapter({ exclusive: true, ...options })
  const faults = { refused: undefined, stalled: undefined, lost: undefined }
  const remote = either({
    beforeWrite: (uri, content) => {
      if (uri === faults.refused) throw new ContentAccessError({ message: "Refused." })
      if (uri === faults.stalled) throw new ContentAdapterError({ retryable: true, message: "Down." })
      return content
    },
    afterWrite: (uri) => {
      if (uri === faults.lost) throw new Error("The write has landed, and its reply is lost.")
    }
  })
  const model = { "a.md": "1.0", "b.md": "2.0", "c.md": "3.0" }
  for (const [uri, data] of Object.entries(model)) await remote.write(uri, { data })
  const { adapter, store } = clientOver(remote, { local: either(), onConflict: ({ local }) => local })
  await adapter.sync()
  const entriesIn = (texts) => Object.values<string>(texts).map((text) => text.split(".")[0])
  const log: Array<string> = []

  for (let step = 4; step < 24; step++) {
    const [kind, uri, to] = [random(), pick(names), pick(names)]
    if (kind < 0.2) {
      for (const fault of Object.keys(faults)) faults[fault] = pick([...names, "none", "none", "none"])
      log.push(`sync ${JSON.stringify(faults)}`)
      const before = entriesIn(await textsOf(remote)).filter((entry) => entriesIn(model).includes(entry))
      await adapter.retry()
      await adapter.sync().catch((error) => expect(error.message).toMatch("Down."))
      expect(entriesIn(await textsOf(remote)), log.join("\n")).toEqual(expect.arrayContaining(before))
    } else if (model[uri] === undefined || kind < 0.35) {
      model[uri] = `${model[uri]?.split(".")[0] ?? step}.${step}`
      log.push(`write ${uri} ${model[uri]}`)
      await store.write(uri, { data: model[uri] })
    } else if (uri !== to) {
      log.push(kind < 0.4 ? `delete ${uri}` : `move ${uri} ${to}`)
      await (kind < 0.4 ? store.delete(uri) : store.move(uri, to, { overwrite: true }))
      if (kind >= 0.4) model[to] = model[uri]
      delete model[uri]
    }
  }
  Object.assign(faults, { refused: undefined, stalled: undefined, lost: undefined })
  await adapter.retry()
  expect(await adapter.sync(), log.join("\n")).toMatchObject(clean)
  expect([await textsOf(remote), await textsOf(store)], log.join("\n")).toEqual([model, model])
  await adapter.dispose()
}

test("through random moves and refusals, the remote never lacks an entry that it had, and ends as the copy", async () => {
  const first = Math.abs(seed() % 1_000_000)
  for (let each = first; each < first + 15; each++) {
    await run(each).catch((cause) => {
      throw new Error(`Seed ${each}: ${cause.message}`, { cause })
    })
  }
})
