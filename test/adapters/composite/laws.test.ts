import * as CacheAdapter from "../../../src/adapters/composite/CacheAdapter.js"
import { compressContent, decompressContent } from "../../../src/adapters/composite/Compression.js"
import * as FallbackAdapter from "../../../src/adapters/composite/FallbackAdapter.js"
import * as MirrorAdapter from "../../../src/adapters/composite/MirrorAdapter.js"
import * as TransformAdapter from "../../../src/adapters/composite/TransformAdapter.js"
import * as ValidationAdapter from "../../../src/adapters/composite/ValidationAdapter.js"
import { layer as memory } from "../../../src/adapters/memory/MemoryAdapter.js"
import { describeLaws } from "../../support/laws.js"

const single = { skipped: ["reopening"], runs: 3, views: ["direct"] } as const
const group = { ...single, skipped: ["reopening", "transactions"] } as const

describeLaws("Fallback", { ...group, create: () => FallbackAdapter.layer([memory(), memory()]) })
describeLaws("Mirror", {
  ...group,
  create: () => MirrorAdapter.layer([memory(), memory()], { readStrategy: "all-compare" })
})
describeLaws("Cache", { ...single, create: () => CacheAdapter.layer(memory(), memory()) })
describeLaws("Validation", { ...single, create: () => ValidationAdapter.layer(memory(), { type: "object" }) })
describeLaws("Transform", {
  ...single,
  runs: 2,
  create: () =>
    TransformAdapter.layer(memory(), { write: compressContent, read: decompressContent, uri: (uri) => `${uri}.gz` })
})
