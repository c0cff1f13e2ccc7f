/**
 * The laws that every adapter obeys. Each is picked by the adapter's live capabilities, and runs twice: on the adapter
 * itself, and through a prefixed view of it. Results are plain data, so they can leave a browser or a worker.
 */

import * as Effect from "effect/Effect"
import * as Eithers from "../internal/Eithers.js"
import * as Options from "../internal/Options.js"
import * as Capabilities from "../model/Capabilities.js"
import type { ContentError } from "../model/ContentError.js"
import { explain, Inapplicable, type Law } from "./Law.js"
import { move, racingDeletes, racingWriters, refusals, transactions, wholeWrites } from "./laws/Atomicity.js"
import { events } from "./laws/Events.js"
import { absence, folders, keys, privateFolder } from "./laws/Keys.js"
import { queries } from "./laws/Queries.js"
import { model } from "./laws/Sequences.js"
import { sources } from "./laws/Sources.js"
import { streams } from "./laws/Streams.js"
import { aliasing, bytes, metadata, reopening, revisions, text } from "./laws/Values.js"
import { open, type Subject, type View } from "./Subject.js"

export type { Backend, Candidate, Subject, View } from "./Subject.js"

const laws = {
  ...{ model, absence, keys, folders, text, bytes, metadata, revisions, aliasing, reopening },
  ...{ racingWriters, racingDeletes, wholeWrites, transactions, move, streams, queries, events },
  ...{ privateFolder, refusals, sources }
} satisfies Record<string, Law>

/** The name of a law. */
export type Name = keyof typeof laws

/** The name of every law, in the order in which they run. */
export const allNames: ReadonlyArray<Name> = Object.keys(laws) as Array<Name>

/** The laws that are in every adapter's report. The rest of `allNames` are for adapters that opt in. */
export const names: ReadonlyArray<Name> = allNames.filter((name) => laws[name].optIn === undefined)

/** What a law says, in one line. */
export const statement = (name: Name): string => laws[name].statement

/** How to run the laws. */
export interface Settings {
  /** The same seed gives the same inputs. 1 by default. */
  readonly seed?: number | undefined
  /** The random inputs that each property gets, beside its fixed ones. 10 by default. */
  readonly runs?: number | undefined
  /** The laws to run. By default `names`, and those that the adapter opts in to. */
  readonly only?: ReadonlyArray<Name> | undefined
  /** Both by default. */
  readonly views?: ReadonlyArray<View> | undefined
  /** The milliseconds to wait for an event. 20,000 by default. */
  readonly patience?: number | undefined
}

/** How one run of one law went. */
export interface Result {
  readonly law: Name
  readonly view: View
  readonly status: "passed" | "failed" | "skipped"
  /** Why it failed or was skipped. */
  readonly reason?: string
}

/** How all the laws went. */
export interface Report {
  /** Whether no law failed. */
  readonly ok: boolean
  readonly seed: number
  readonly results: ReadonlyArray<Result>
  readonly failed: ReadonlyArray<Result>
  /** The laws that did not apply. Assert on these, so that a lost capability cannot pass for success. */
  readonly skipped: ReadonlyArray<Name>
}

const rules: Options.Rules<Settings> = {
  seed: { expected: "a whole number", test: Number.isSafeInteger },
  runs: Options.positive,
  only: Options.listOf(Options.oneOf(...allNames)),
  views: Options.listOf(Options.oneOf("direct", "prefixed")),
  patience: Options.positive
}

const lackedBy = (capabilities: Capabilities.Capabilities, { needs, optIn }: Law): ReadonlyArray<string> =>
  (optIn === undefined ? needs : [...needs, optIn]).filter((name) => !Capabilities.has(capabilities, name))

const checkOne = (
  subject: Subject,
  law: Name,
  view: View,
  settings: Settings,
  onOpen: (capabilities: Capabilities.Capabilities) => void
): Effect.Effect<Result> =>
  Effect.gen(function* () {
    const { patience = 20_000, runs = 10, seed = 1 } = settings
    const opened = yield* open(subject, view)
    onOpen(opened.store.capabilities)
    const lacking = lackedBy(opened.store.capabilities, laws[law])
    if (lacking.length > 0) return yield* new Inapplicable({ reason: `the adapter lacks ${lacking.join(" and ")}` })
    yield* laws[law].check({ ...opened, seed, runs, patience })
    yield* opened.isContained
  }).pipe(
    Effect.scoped,
    Effect.as<Result>({ law, view, status: "passed" }),
    Effect.catchTag("Inapplicable", ({ reason }) => Effect.succeed<Result>({ law, view, status: "skipped", reason })),
    Effect.catchAllCause((cause) => Effect.succeed<Result>({ law, view, status: "failed", reason: explain(cause) }))
  )

/** Runs the laws, one at a time. A broken law is in the report: only bad settings make this fail. */
export const check = (subject: Subject, settings: Settings = {}): Effect.Effect<Report, ContentError> =>
  Effect.gen(function* () {
    const {
      only,
      seed = 1,
      views = ["direct", "prefixed"]
    } = yield* Eithers.toEffect(Options.check("AdapterLaws", settings, rules))
    const chosen = only ?? allNames
    const results: Array<Result> = []
    // The laws that need an opt-in come last, so the others have shown by then what the adapter can do.
    const found = new Map<View, Capabilities.Capabilities>()
    const isListed = (law: Name, view: View): boolean => {
      if (only !== undefined || names.includes(law)) return true
      const capabilities = found.get(view)
      return capabilities !== undefined && lackedBy(capabilities, laws[law]).length === 0
    }
    for (const law of chosen) {
      for (const view of views.filter((each) => isListed(law, each))) {
        results.push(yield* checkOne(subject, law, view, settings, (capabilities) => found.set(view, capabilities)))
      }
    }
    const failed = results.filter(({ status }) => status === "failed")
    const skipped = chosen.filter((name) => results.some(({ law, status }) => law === name && status === "skipped"))
    return { ok: failed.length === 0, seed, results, failed, skipped }
  })

/** `check`, as a Promise. */
export const run = async (subject: Subject, settings: Settings = {}): Promise<Report> =>
  Effect.runPromise(check(subject, Options.assert("AdapterLaws", settings, rules)))

/** A report as text, with a line for each result. */
export const format = ({ results, seed }: Report): string =>
  results
    .map(({ law, reason, status, view }) => `${status.padEnd(7)} ${law} (${view})${reason ? `: ${reason}` : ""}`)
    .concat(`seed ${seed}`)
    .join("\n")
