import { createMemoryAdapter } from "../../../src/promise/memory.js"
import { createOfflineAdapter } from "../../../src/promise/offline.js"
import { describeLaws } from "../../support/laws.js"
import { plainAdapter } from "../../support/stores.js"

describeLaws("Offline over memory", {
  create: () => createOfflineAdapter({ local: createMemoryAdapter(), remote: createMemoryAdapter() }),
  runs: 2,
  skipped: ["reopening"]
})

describeLaws("Offline over an adapter with no transactions", {
  create: () => createOfflineAdapter({ local: plainAdapter({ exclusive: true }), remote: createMemoryAdapter() }),
  runs: 2,
  views: ["direct"],
  skipped: ["reopening", "transactions", "sources"]
})
