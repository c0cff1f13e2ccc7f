/**
 * Does a job for many files, on this thread and on as many others as pay.
 */
import { availableParallelism } from "node:os"
import { Worker } from "node:worker_threads"
import * as Effect from "effect/Effect"
import * as Disk from "../../adapters/filesystem/Disk.js"
import * as Errors from "../../adapters/filesystem/Errors.js"
import { type ContentError, messageOf } from "../../model/ContentError.js"
import * as Jobs from "./Jobs.js"
import * as Queue from "./Queue.js"
import * as SavedRows from "./SavedRows.js"

/** A worker has to load and compile the code again, which takes as long as this many files do. */
const filesPerWorker: Record<Jobs.Name, number> = { links: 1500, search: 3000, fields: 8000 }
const maxWorkers = 3

/** Passes each batch to `add`, in no particular order. If a worker fails, the batch that it had is left out. */
export const run = <N extends Jobs.Name>(
  job: N,
  settings: Jobs.Settings,
  items: ReadonlyArray<Jobs.Item>,
  add: (batch: SavedRows.Batch<Jobs.Results[N]>) => void
): Effect.Effect<void, ContentError> =>
  Effect.gen(function* () {
    const queue = Queue.make(job, settings, items)
    const posted: Array<Uint8Array> = []
    const faults: Array<unknown> = []
    let left = Queue.size(queue)
    let running = 0
    let wake = (): void => {}
    const start = (): Worker => {
      const worker = new Worker(new URL("./worker.js", import.meta.url), { workerData: queue })
      running++
      worker.on("message", (bytes) => {
        posted.push(bytes)
        wake()
      })
      worker.on("error", (error) => faults.push(error))
      return worker.on("exit", () => {
        running--
        wake()
      })
    }
    const workers = Math.min(maxWorkers, availableParallelism() - 1, Math.floor(items.length / filesPerWorker[job]))
    for (let count = 0; count < workers; count++) {
      yield* Effect.acquireRelease(Errors.attempt("", start), (worker) =>
        Effect.sync(() => void worker.terminate())
      ).pipe(Effect.catchAll((error) => Effect.sync(() => faults.push(error))))
    }

    const work = yield* Errors.promise("", () => Jobs.load(job, settings))
    while (left > 0) {
      const bytes = posted.shift()
      const own = bytes === undefined ? Queue.take(queue) : []
      if (bytes !== undefined || own.length > 0) {
        add(bytes === undefined ? { rows: work(own), bytes } : SavedRows.decode(bytes))
        left--
        yield* Disk.slice.yieldIfSpent
      } else if (running === 0) break
      else {
        yield* Effect.async<void>((resume) => {
          wake = () => resume(Effect.void)
          if (posted.length > 0 || running === 0) wake()
        })
      }
    }
    for (const fault of faults)
      yield* Effect.logWarning(`A worker thread failed, so this is slower. ${messageOf(fault)}`)
  }).pipe(Effect.scoped)
