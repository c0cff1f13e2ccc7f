// A long body, in a heap of 1 GiB. A fifth each is many paragraphs, one paragraph, one list, one table and one quote.
import { node, path } from "../support/measure.js"

const prepare = (work) => (size) => () => ({
  millis: Number(node(["--max-old-space-size=1024", path("contestants/long-body.js"), work, String(size)]).output)
})

export const cases = [
  { work: "`extractDocumentMetadata`", size: 500, unit: "kB", rounds: 1, prepare: prepare("metadata") },
  { work: "`rename`, in one body", size: 500, unit: "kB", rounds: 1, prepare: prepare("rename") }
]
