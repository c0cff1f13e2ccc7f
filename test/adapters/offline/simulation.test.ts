import { expect, test } from "vitest"
import * as ContentAdapter from "../../../src/adapters/ContentAdapter.js"
import * as MemoryAdapter from "../../../src/adapters/memory/MemoryAdapter.js"
import { Offline, OfflineAdapter } from "../../../src/adapters/offline/index.js"
import { ContentAdapterError } from "../../../src/model/ContentError.js"
import { seed } from "../../support/laws.js"
import { simulate } from "./simulation.js"

const rex = { ContentAdapter, ContentAdapterError, MemoryAdapter, Offline, OfflineAdapter }

test("three clients on a bad network converge, and lose no acknowledged edit", async () => {
  const seen = new Set()
  const first = Math.abs(seed() % 1_000_000)
  for (let each = first; each < first + 30; each++) {
    const counts = await simulate(rex, each).catch((cause) => {
      throw new Error(`Seed ${each}: ${cause.message}`, { cause })
    })
    for (const [name, count] of Object.entries(counts)) if (count > 0) seen.add(name)
  }
  expect([...seen].sort()).toEqual(["conflicts", "crashes", "dropped", "edits", "lost", "restarts"])
})
