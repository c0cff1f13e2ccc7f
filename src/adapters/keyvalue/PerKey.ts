/**
 * The calls of a back end that keeps each entry as one envelope under a key of its own.
 */
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Envelope from "../../formats/Envelope.js"
import * as Eithers from "../../internal/Eithers.js"
import type { Constraints } from "../../model/Capabilities.js"
import type { ContentError } from "../../model/ContentError.js"
import * as Failure from "../../model/Failure.js"
import * as FileRecord from "../common/FileRecord.js"
import type { Driver, Step, Written } from "../Driver.js"
import * as Records from "./Records.js"

/** What a write or a delete does to a key. */
export interface Update {
  /** The new text, or `undefined` to remove the key. */
  readonly text: string | undefined
  readonly type: "create" | "update" | "delete"
}

/** Works out a change from the text under its key. With no `update`, the key stays as it is. */
export type Decide<A> = (
  text: string | undefined
) => Either.Either<{ readonly result: A; readonly update: Update | undefined }, Records.PlanError>

/** Texts by path. */
export interface Texts {
  readonly get: (uri: string) => Effect.Effect<string | undefined, ContentError>
  /** Reads a text and applies what is decided. Conditions hold as far as this is one atomic step. */
  readonly modify: <A>(uri: string, decide: Decide<A>) => Effect.Effect<A, Records.PlanError>
}

/** Reads, stats, writes and deletes. */
export const calls = (texts: Texts, constraints: Constraints): Pick<Driver, "read" | "stat" | "write" | "delete"> => {
  const decode = (uri: string, text: string | undefined): Records.Found =>
    text === undefined ? undefined : Records.decode(uri, text, Records.isEntry)
  const get =
    <A, Call>(answer: (record: Records.EntryRecord, call: Call) => Either.Either<A, ContentError>) =>
    (uri: string, call: Call): Effect.Effect<A, ContentError> =>
      Effect.flatMap(texts.get(uri), (text) => {
        const found = decode(uri, text) ?? Failure.notFound(uri)
        return found instanceof Error ? Effect.fail(found) : Eithers.toEffect(answer(found, call))
      })
  const decide =
    <A>(step: Step, now: number): Decide<A> =>
    (text) => {
      const backend = { constraints, find: (uri: string) => decode(uri, text), toBody: Records.plain }
      return Either.map(Records.plan([step], backend, now), ({ changed, results }) => {
        const record = changed.get(step.uri)
        const type = record === undefined ? "delete" : text === undefined ? "create" : "update"
        const update: Update | undefined =
          changed.size > 0 ? { text: record && Envelope.encode(record), type } : undefined
        return { result: results[0] as A, update }
      })
    }
  const change = <A>(step: Step): Effect.Effect<A, ContentError> =>
    FileRecord.withCodec(Effect.flatMap(Clock.currentTimeMillis, (now) => texts.modify(step.uri, decide<A>(step, now))))
  return {
    read: get(Records.toStored),
    stat: get(Records.toStat),
    write: (uri, content, options) => change<Written>({ type: "write", uri, content, options }),
    delete: (uri, options) => change<boolean>({ type: "delete", uri, required: false, options })
  }
}
