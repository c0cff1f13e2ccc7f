import * as MemoryAdapter from "../../src/adapters/memory/MemoryAdapter.js"
import { describeLaws } from "../support/laws.js"

describeLaws("Memory", { create: () => MemoryAdapter.layer(), skipped: ["reopening"], runs: 30 })
