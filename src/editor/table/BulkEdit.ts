/**
 * One edit of many entries. `updateMany` runs on a copy of the server's files, and the files that it makes are both the
 * preview and what is written. They go straight to the server in one transaction, since the offline queue would send
 * them one by one.
 */
import {
  createContentStore,
  createMemoryAdapter,
  isContentError,
  isNotFoundError,
  type Query,
  type Summary,
  type TransactionOperation,
  type UpdateOperators,
  updateMany
} from "rex-content/promise"
import type { Stored } from "../../adapters/Driver.js"
import { isRetryable } from "../../adapters/http/Errors.js"
import * as File from "../../formats/File.js"
import * as Bytes from "../../model/Bytes.js"
import * as Metadata from "../../model/Metadata.js"
import { affects } from "../../store/bulk/UpdateMany.js"
import * as Collections from "../Collections.js"
import { count } from "../Widgets.js"
import type { Workspace } from "../Workspace.js"
import { hasFields, type Locks } from "./Locks.js"

/** One entry's file, before and after. */
export interface Step {
  readonly uri: string
  /** The server's revision of `before`. */
  readonly revision: string
  readonly before: File.File
  readonly after: File.File
  /** The server's revision of `after`, once it is written. */
  readonly written?: string | undefined
}

/** An edit that is ready to be applied. */
export interface Plan {
  /** The edit in words. */
  readonly title: string
  readonly steps: ReadonlyArray<Step>
  /** The entries that cannot take the edit. */
  readonly refused: ReadonlyArray<{ readonly uri: string; readonly reason: string }>
  /** How many entries need no change, or no longer match. */
  readonly unchanged: number
  /** How many files have no place for fields. */
  readonly passedOver: number
  /** Set if the server's answer to it was lost. */
  readonly isInDoubt?: boolean | undefined
}

/** What to plan. */
interface Request {
  readonly title: string
  readonly rows: ReadonlyArray<Summary>
  /** A row that no longer passes this on the server is left alone. */
  readonly filter: Query["metadata"]
  readonly operators: UpdateOperators
  readonly locks: Locks
  readonly signal: AbortSignal
  readonly onProgress: (done: number, total: number) => void
}

const batchSize = 100

/** The server's files, or why not. */
const readFiles = async ({ formats, remote }: Workspace, uris: ReadonlyArray<string>) =>
  (await remote.readMany(uris, { format: "source" })).map((entry) => {
    if (isContentError(entry)) return entry
    const { file, source = entry.data, uri } = entry as Stored
    return { ...entry, file: File.make(uri, Bytes.from(source), entry, file?.attributes, { formats }) }
  })

/** The mode is left out, so that a `chmod` since the read stays. */
const toWrite = (uri: string, file: File.File, ifRevision?: string): TransactionOperation => ({
  type: "write",
  uri,
  content: { data: file.bytes, contentType: file.contentType, metadata: file.sidecar },
  options: { format: "source", attributes: { ...file.attributes, mode: undefined }, ifRevision }
})

/** Works out the edit, and writes nothing. */
export const plan = async (workspace: Workspace, request: Request): Promise<Plan> => {
  const { filter, locks, onProgress, operators, rows, signal, title } = request
  const { formats } = workspace
  const affected = rows.filter((row) => affects(operators, row))
  const uris = affected.filter((row) => hasFields(row, workspace)).map(({ uri }) => uri)
  const steps: Array<Step> = []
  const refused: Array<Plan["refused"][number]> = []
  for (let done = 0; done < uris.length; done += batchSize) {
    signal.throwIfAborted()
    onProgress(done, uris.length)
    const read = await readFiles(workspace, uris.slice(done, done + batchSize))
    const entries = read.flatMap((entry) => (isContentError(entry) ? [] : [entry]))
    const copy = createContentStore({ adapter: createMemoryAdapter({ formats }) })
    try {
      await copy.transaction(entries.map(({ file, uri }) => toWrite(uri, file)))
      const { changed, errors } = await updateMany(copy, { metadata: filter }, operators, { atomic: false })
      for (const error of [...read.filter(isContentError), ...errors]) {
        if (!isNotFoundError(error)) refused.push({ uri: error.uri ?? "", reason: error.message })
      }
      for (const entry of entries.filter(({ uri }) => changed.some((each) => each.uri === uri))) {
        const { file: before, revision, uri } = entry
        const edited = await copy.open(uri)
        const bytes = edited.bytes ?? new Uint8Array(await new Response(edited.stream()).arrayBuffer())
        const after = File.make(uri, bytes, edited, edited.attributes, { formats })
        const reason = locks.get(uri) ?? (await Collections.objection(workspace, entry, edited.metadata))
        if (reason === undefined) steps.push({ uri, revision, before, after })
        else refused.push({ uri, reason })
      }
    } finally {
      await copy.dispose()
    }
  }
  const passedOver = affected.length - uris.length
  return { title, steps, refused, passedOver, unchanged: rows.length - steps.length - refused.length - passedOver }
}

const named = (uris: ReadonlyArray<string>): string =>
  uris.slice(0, 3).join(", ") + (uris.length > 3 ? ` and ${count(uris.length - 3, "other")}` : "")

const refuseLocked = (steps: ReadonlyArray<Step>, locks: Locks): void => {
  const locked = steps.find(({ uri }) => locks.has(uri))
  if (locked) throw new Error(`${locked.uri} is in the way. ${locks.get(locked.uri)}`)
}

/**
 * Writes all of the plan or none of it. If it fails, nothing was written. That is a conflict if an entry has changed
 * since it was planned.
 */
export const apply = async ({ server }: Workspace, planned: Plan, locks: Locks): Promise<Plan> => {
  const { steps } = planned
  refuseLocked(steps, locks)
  try {
    const receipts = await server.transaction(steps.map(({ after, revision, uri }) => toWrite(uri, after, revision)))
    const written = (index: number) => (receipts[index] as { readonly revision: string }).revision
    return { ...planned, steps: steps.map((step, index) => ({ ...step, written: written(index) })) }
  } catch (thrown) {
    if (isContentError(thrown) && isRetryable(thrown)) return { ...planned, isInDoubt: true }
    throw thrown
  }
}

const isSame = (self: File.File, that: File.File): boolean =>
  Bytes.equals(self.bytes, that.bytes) &&
  Metadata.equals(self.sidecar, that.sidecar) &&
  self.attributes?.sidecar === that.attributes?.sidecar

/** Puts every file back as it was, or none if one has changed since. Gives the number that it put back. */
export const undo = async (workspace: Workspace, { steps }: Plan, locks: Locks): Promise<number> => {
  refuseLocked(steps, locks)
  const found = await readFiles(
    workspace,
    steps.map(({ uri }) => uri)
  )
  const changed: Array<string> = []
  const writes = steps.flatMap(({ after, before, uri, written }, index) => {
    const now = found[index]
    if (isContentError(now) && now._tag === "ContentAdapterError") throw now
    if (now !== undefined && !isContentError(now)) {
      if (isSame(now.file, before)) return []
      // Undoing a later edit gives the bytes back under a new revision.
      if (now.revision === written || isSame(now.file, after)) return [toWrite(uri, before, now.revision)]
    }
    changed.push(uri)
    return []
  })
  if (changed.length > 0) {
    throw new Error(
      `Nothing was undone, because ${named(changed)} ${changed.length === 1 ? "has" : "have"} changed since.`
    )
  }
  if (writes.length > 0) await workspace.server.transaction(writes)
  return writes.length
}
