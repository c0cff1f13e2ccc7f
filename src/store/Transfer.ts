/**
 * `Store.move` and `Store.copy`: a read, a write and, for a move, a delete, each through the pipeline. Where the
 * middleware leave the content as it was, the adapter gets to rename it.
 */
import * as Effect from "effect/Effect"
import type { Service } from "../adapters/ContentAdapter.js"
import * as Caseless from "../adapters/common/Caseless.js"
import type { StepResult, Written } from "../adapters/Driver.js"
import * as File from "../formats/File.js"
import type * as Operation from "../middleware/Operation.js"
import * as Bytes from "../model/Bytes.js"
import type { Receipt } from "../model/Content.js"
import type { ContentError } from "../model/ContentError.js"
import * as ContentUri from "../model/ContentUri.js"
import * as Failure from "../model/Failure.js"
import * as Metadata from "../model/Metadata.js"
import * as Contention from "./Contention.js"
import * as Core from "./Core.js"
import * as Execution from "./Execution.js"
import * as Steps from "./Steps.js"
import { rules, type TransferOptions } from "./StoreOptions.js"
import * as Transaction from "./Transaction.js"

type Op<A> = Effect.Effect<A, ContentError>

/** The source as the adapter gave it, before any middleware. */
interface Original extends Omit<Operation.Found, "stream"> {
  readonly stream: Operation.Write["stream"]
}

const isIntact = ({ content, stream, uri }: Operation.Write, original: Original | undefined): original is Original =>
  original !== undefined &&
  stream === original.stream &&
  content.contentType === original.contentType &&
  File.hasFrontmatter(uri, content.contentType) === File.hasFrontmatter(original.uri, original.contentType) &&
  Bytes.equals(content.data, original.data) &&
  Metadata.equals(content.metadata, original.metadata)

/** The write of a copy. A text file that nobody changed keeps its very bytes, whatever their encoding. */
const exact = (write: Operation.Write, original: Original | undefined): Operation.Write =>
  isIntact(write, original) && original.source !== undefined && !File.hasFrontmatter(write.uri, original.contentType)
    ? { ...write, content: { ...write.content, data: original.source } }
    : write

/** Writes the target. Without conditional writes, `atomic: false` lets a look beforehand stand in for the condition. */
const writeTarget = (adapter: Service, write: Operation.Write, atomic: boolean): Op<Written> => {
  if (atomic || !write.options.failIfExists || adapter.description.capabilities.conditionalWrites) {
    return Execution.write(adapter, write)
  }
  return Effect.flatMap(adapter.exists(write.uri, write.options), (exists) =>
    exists
      ? Effect.fail(Failure.alreadyExists(write.uri))
      : Execution.write(adapter, { ...write, options: { ...write.options, failIfExists: undefined } })
  )
}

const commitMove = (
  adapter: Service,
  write: Operation.Write,
  remove: Operation.Delete,
  original: Original | undefined,
  atomic: boolean
): Op<ReadonlyArray<StepResult>> => {
  const { capabilities, constraints, name } = adapter.description
  const { authentication, failIfExists } = write.options
  if (adapter.move !== undefined && isIntact(write, original) && original.uri === remove.uri) {
    const moved = adapter.move(remove.uri, write.uri, {
      authentication,
      failIfExists,
      ifRevision: remove.options.ifRevision
    })
    return Effect.map(moved, (written) => [written, true])
  }
  // Writing an entry and then deleting it under its other name would leave nothing.
  if (constraints.caseSensitive ? write.uri === remove.uri : Caseless.fold(write.uri) === Caseless.fold(remove.uri)) {
    return Effect.fail(
      Failure.unsupported(name, "move", "Both names are one entry here. Move it by way of a third name.")
    )
  }
  const copy = exact(write, original)
  if (adapter.transact !== undefined && capabilities.transactions && copy.stream === undefined) {
    return adapter.transact([copy, remove].map(Transaction.toDriverStep), { authentication })
  }
  return Effect.flatMap(writeTarget(adapter, copy, atomic), (written) =>
    adapter.delete(remove.uri, remove.options).pipe(
      // Only a refusal proves that the source is still there. After any other failure the copy may be all that is left.
      Effect.tapError(({ _tag }) =>
        written.created &&
        capabilities.conditionalDeletes &&
        (_tag === "ContentConflictError" || _tag === "ContentAccessError")
          ? Effect.ignore(adapter.delete(write.uri, { authentication, ifRevision: written.revision }))
          : Effect.void
      ),
      Effect.map((existed) => [written, existed])
    )
  )
}

const attempt = (
  core: Core.Core,
  { _tag: partOf, from, state, uri: to }: Operation.Transfer<"Move" | "Copy">,
  { atomic = true, authentication, overwrite }: TransferOptions,
  round: Contention.Round
): Op<Receipt> =>
  Effect.gen(function* () {
    const { adapter } = core
    const { capabilities } = adapter.description
    let original: Original | undefined
    const found = yield* Core.send<Operation.Read>(
      core,
      {
        _tag: "Read",
        uri: from,
        streaming: true,
        options: { authentication, format: "source", noCache: true },
        state,
        partOf
      },
      (read) =>
        Effect.map(Execution.read(adapter, read), (entry) => {
          const stream = entry.stream?.()
          original = {
            ...entry,
            uri: read.uri,
            data: Bytes.copy(entry.data),
            metadata: Metadata.clone(entry.metadata),
            stream
          }
          // The same stream each time, so that `isIntact` can tell whether it is the one that arrives.
          return stream === undefined
            ? entry
            : { ...entry, stream: (range) => (range && entry.stream?.(range)) ?? stream }
        })
    )
    if (from === to) return { uri: to, revision: found.revision }

    const { contentType, data, metadata, revision } = found
    const isDocument = File.hasFrontmatter(from, contentType) && File.hasFrontmatter(to, contentType)
    const write: Operation.Write = {
      _tag: "Write",
      uri: to,
      content: { data, contentType, metadata, source: isDocument ? found.source : undefined },
      stream: found.stream?.(),
      options: { authentication, failIfExists: overwrite ? undefined : true },
      state,
      partOf
    }
    const ifRevision = capabilities.conditionalDeletes ? revision : undefined
    const remove: Operation.Delete = {
      _tag: "Delete",
      uri: from,
      options: { authentication, ifRevision },
      state,
      partOf
    }

    const commit: Steps.Commit = ([first, second]) => {
      if (first?.step._tag !== "Write") {
        // A middleware answered the write by itself, so there is no copy here that would make a delete safe.
        return first === undefined
          ? Effect.succeed([])
          : Effect.fail(Failure.badArgument("A middleware held back the write of this move."))
      }
      const committed =
        second?.step._tag === "Delete"
          ? commitMove(adapter, first.step, second.step, original, atomic)
          : Effect.map(writeTarget(adapter, exact(first.step, original), atomic), (written) => [written])
      return round.stake(committed, (error) => error._tag === "ContentConflictError" && error.reason === "stale")
    }
    const [receipt] = yield* Steps.together(core, partOf === "Move" ? [write, remove] : [write], commit)
    return receipt as Receipt
  })

/** `Store.move` and `Store.copy`. */
export const transfer = (
  core: Core.Core,
  _tag: "Move" | "Copy",
  from: string,
  to: string,
  options: TransferOptions = {}
): Op<Receipt> =>
  Core.entryMethod(core, _tag.toLowerCase(), from, options, rules.transfer, (source) =>
    Effect.flatMap(Core.pathOf(core, to), (target) => {
      const { capabilities, constraints, name } = core.adapter.description
      const needs = _tag === "Move" && !capabilities.move ? "move" : undefined
      const lacks = needs ?? (options.overwrite || capabilities.conditionalWrites ? undefined : "conditionalWrites")
      if (lacks !== undefined && options.atomic !== false && !constraints.readOnly) {
        const remedy = 'A concurrent edit could be lost. Pass "atomic: false" to accept that.'
        return Effect.fail(Failure.unsupported(name, lacks, remedy))
      }
      return Core.inTurn(core, [source, target], (state) => {
        const operation = {
          _tag,
          from: source,
          uri: target,
          options: { authentication: options.authentication },
          state
        }
        return Effect.map(
          Core.send(core, operation as Operation.Transfer<"Move">, () =>
            Contention.retry((round) => attempt(core, operation, options, round))
          ),
          (receipt) => ({ ...receipt, uri: ContentUri.format(target) })
        )
      })
    })
  )
