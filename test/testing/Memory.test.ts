import * as MemoryAdapter from "../../src/adapters/memory/MemoryAdapter.js"
import { createMemoryAdapter } from "../../src/promise/memory.js"
import { mapAdapter } from "../support/backends.js"
import { describeLaws } from "../support/laws.js"

describeLaws("Memory", { create: () => MemoryAdapter.layer(), skipped: ["reopening"], runs: 15 })

describeLaws("createMemoryAdapter", { create: () => createMemoryAdapter(), skipped: ["reopening"], views: ["direct"] })

describeLaws("createAdapter", {
  create: () => mapAdapter({}).adapter,
  skipped: ["reopening", "racingWriters", "racingDeletes", "transactions", "move", "sources"],
  views: ["direct"]
})

describeLaws("an exclusive createAdapter", {
  create: () => mapAdapter({ exclusive: true }).adapter,
  skipped: ["reopening", "transactions", "sources"],
  views: ["direct"]
})
