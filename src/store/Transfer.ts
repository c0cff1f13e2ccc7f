/**
 * `Store.move` and `Store.copy`: the source is read, and its file becomes a put. A move adds a delete that rests on
 * the revision that was read.
 */

import * as Effect from "effect/Effect"
import * as Files from "../adapters/common/Files.js"
import * as File from "../formats/File.js"
import * as Eithers from "../internal/Eithers.js"
import type * as Operation from "../middleware/Operation.js"
import * as Bytes from "../model/Bytes.js"
import type { Receipt } from "../model/Content.js"
import type { ContentError } from "../model/ContentError.js"
import * as ContentUri from "../model/ContentUri.js"
import * as Failure from "../model/Failure.js"
import * as Metadata from "../model/Metadata.js"
import type * as Change from "./Change.js"
import * as Commit from "./Commit.js"
import * as CommitBarrier from "./CommitBarrier.js"
import * as Core from "./Core.js"
import * as Execution from "./Execution.js"
import * as PrepareWrite from "./PrepareWrite.js"
import * as ReadFormat from "./ReadFormat.js"
import { rules, type TransferOptions } from "./StoreOptions.js"

type Op<A> = Effect.Effect<A, ContentError>

/** The source as middleware show it, and as the adapter gave it. */
const readSource = (call: Core.Call, uri: string, to: string, { authentication }: TransferOptions) =>
  Effect.suspend(() => {
    const { core, partOf, state } = call
    let stored: Operation.Found | undefined
    const options = { authentication, format: "source", noCache: true } as const
    // A file that is to get frontmatter has to be edited, and so must be in memory.
    const streaming = !File.holdsFields(to, undefined, core.adapter.description.constraints)
    const read: Operation.Read = { _tag: "Read", uri, streaming, options, state, partOf }
    const shown = CommitBarrier.alone(call, read, (given) =>
      Effect.map(Execution.read(core.adapter, given), (entry) => {
        stored = { ...entry, uri: given.uri, data: Bytes.copy(entry.data), metadata: Metadata.clone(entry.metadata) }
        return entry
      })
    )
    return Effect.map(shown, (found) => ({ found: { ...found, uri }, stored }))
  })

const plan =
  (from: string, to: string, options: TransferOptions): Commit.Plan =>
  (call) =>
    Effect.gen(function* () {
      const { atomic, authentication, ifRevision, overwrite } = options
      const { found, stored } = yield* readSource(call, from, to, options)
      const { capabilities, constraints } = call.core.adapter.description
      const { formats } = constraints
      if (ifRevision !== undefined && ifRevision !== found.revision) return yield* Failure.stale(from)
      if (from === to) return { results: [{ uri: to, revision: found.revision }] }

      const isAsStored =
        stored !== undefined && PrepareWrite.isSameContent(found, stored) && found.source === stored.source
      // Between other formats than Markdown's, even an entry that has only values goes as the file that it would be.
      const isWhole =
        found.source !== undefined ||
        (formats !== undefined && !found.stream && !File.survivesMove(found.contentType, from, to, constraints))
      const isEdited = isWhole && (!isAsStored || found.source === undefined)
      const file = isEdited ? yield* ReadFormat.toFile(found, constraints) : ReadFormat.originalFile(found, constraints)
      // Without its bytes at hand, the entry goes as values and only takes its attributes along.
      const { data, metadata } = found
      const contentType = File.typeAfterMove(found.contentType, { path: from, formats }, { path: to, formats })
      const draft = isWhole
        ? yield* Files.renamed({ ...found, file }, to, constraints)
        : { contentType, data, metadata, file }
      const isMove = call.partOf === "Move"
      const put: Change.Put = {
        type: "write",
        path: to,
        content: {
          _tag: "Carried",
          draft,
          stored: stored && stored.stream === found.stream ? { uri: stored.uri, content: stored } : undefined
        },
        stream: found.stream?.(),
        options: {
          authentication,
          failIfExists: !overwrite,
          ...(isMove ? { movedFrom: from } : { copiedFrom: stored?.uri ?? from })
        }
      }
      const remove: Change.Delete = {
        type: "delete",
        path: from,
        options: {
          authentication,
          movedTo: to,
          ...(capabilities.conditionalDeletes && ifRevision !== undefined && { ifRevision })
        },
        restsOn: ifRevision === undefined && capabilities.conditionalDeletes ? found.revision : undefined
      }
      return { steps: isMove ? [put, remove] : [put], atomic, options: { authentication } }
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
    Effect.flatMap(
      Effect.tap(Eithers.toEffect(Core.pathOf(core, to)), () => core.adapter.learnCapabilities ?? Effect.void),
      (target) => {
        const { capabilities, constraints, name } = core.adapter.description
        const needs = _tag === "Move" && !capabilities.move ? "move" : undefined
        const lacks = needs ?? (options.overwrite || capabilities.conditionalWrites ? undefined : "conditionalWrites")
        if (lacks !== undefined && options.atomic !== false && !constraints.readOnly) {
          const remedy = 'A concurrent edit could be lost. Pass "atomic: false" to accept that.'
          return Effect.fail(Failure.unsupported(name, lacks, remedy))
        }
        const call = { options: { authentication: options.authentication }, state: new Map() }
        const whole = { _tag, from: source, uri: target, ...call } as Operation.Transfer<"Move">
        return Effect.map(
          Commit.commitAs(core, whole, plan(source, target, options), ([receipt]) =>
            Effect.succeed(receipt as Receipt)
          ),
          (receipt) => ({ ...receipt, uri: ContentUri.format(target) })
        )
      }
    )
  )
