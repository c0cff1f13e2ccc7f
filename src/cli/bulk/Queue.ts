/**
 * Files that several threads work through. Each takes the next batch when it is free, so a slow one holds nobody up.
 */
import type * as Jobs from "./Jobs.js"

/** What a worker is started with. */
export interface Queue {
  readonly job: Jobs.Name
  readonly settings: Jobs.Settings
  readonly items: ReadonlyArray<Jobs.Item>
  /** The number of batches that have been taken, in shared memory. */
  readonly taken: Int32Array
}

const batchSize = 64

/** A queue from which nothing has been taken. */
export const make = (job: Jobs.Name, settings: Jobs.Settings, items: ReadonlyArray<Jobs.Item>): Queue => ({
  ...{ job, settings, items },
  taken: new Int32Array(new SharedArrayBuffer(4))
})

/** The number of its batches. */
export const size = ({ items }: Queue): number => Math.ceil(items.length / batchSize)

/** The next batch, which is empty once all are taken. */
export const take = ({ items, taken }: Queue): ReadonlyArray<Jobs.Item> => {
  const start = Atomics.add(taken, 0, 1) * batchSize
  return items.slice(start, start + batchSize)
}
