/**
 * The Memory adapter, for the Promise API. A file of its own keeps it out of pages that only load it on demand.
 */
import * as MemoryAdapter from "../adapters/memory/MemoryAdapter.js"
import { type Adapter, create } from "./Adapter.js"
import * as Arguments from "./Arguments.js"

const copyEntries = ({
  initialContent: given,
  ...options
}: MemoryAdapter.MemoryOptions): MemoryAdapter.MemoryOptions => {
  const entries = given && (given instanceof Map ? Array.from(given) : Object.entries(given))
  return {
    ...options,
    initialContent: entries && new Map(entries.map(([uri, entry]) => [uri, Arguments.entry(entry)]))
  }
}

/** Content in memory. */
export const createMemoryAdapter = (options: MemoryAdapter.MemoryOptions = {}): Adapter =>
  create("createMemoryAdapter", { ...MemoryAdapter, layer: (copy) => MemoryAdapter.layer(copyEntries(copy)) }, options)
