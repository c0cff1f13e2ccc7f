/**
 * A thread that helps with a queue. It posts each batch in the form in which it is saved.
 */
import { parentPort, workerData } from "node:worker_threads"
import * as Jobs from "./Jobs.js"
import * as Queue from "./Queue.js"
import * as SavedRows from "./SavedRows.js"

const queue: Queue.Queue = workerData
const work = await Jobs.load(queue.job, queue.settings)
for (let items = Queue.take(queue); items.length > 0; items = Queue.take(queue)) {
  const bytes = SavedRows.encode(work(items))
  parentPort?.postMessage(bytes, [bytes.buffer as ArrayBuffer])
}
