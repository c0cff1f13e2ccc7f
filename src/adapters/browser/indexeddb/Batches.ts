/**
 * Calls that arrive together share one transaction. Each is planned before anything is stored, so one that fails
 * its condition does not fail the others.
 */

import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import { wrap } from "idb"
import * as Envelope from "../../../formats/Envelope.js"
import * as Eithers from "../../../internal/Eithers.js"
import { annotate, type ContentError } from "../../../model/ContentError.js"
import type { Signal, Written } from "../../Driver.js"
import * as Records from "../../keyvalue/Records.js"
import * as Errors from "../Errors.js"
import type { Body } from "./Body.js"
import type { Connection, Tables } from "./Connection.js"
import * as Pages from "./Pages.js"

/** One call: steps that apply together or not at all. */
export interface Job extends Omit<Records.Backend<Body>, "find"> {
  readonly actions: ReadonlyArray<Records.Action>
  /** When the call was made. */
  readonly now: number
  /** Whether its reads want the data. */
  readonly withData: boolean
}

/** What each step of a job gave. */
export type Results = ReadonlyArray<Records.Result<Body>>

/** A queue of jobs. */
export interface Queue {
  readonly submit: (job: Job) => Effect.Effect<Results, Records.PlanError>
  /** Resolves once the queue is empty. */
  readonly idle: () => Promise<void>
}

/** Gets the events of each commit. `abandoned` are those whose caller was interrupted, and so will not emit them. */
export type OnCommit = (signals: ReadonlyArray<Signal>, abandoned: ReadonlyArray<Signal>) => void

type Outcome = Either.Either<Results, Records.PlanError>

interface Pending extends Job {
  resume: ((outcome: Effect.Effect<Results, Records.PlanError>) => void) | undefined
}

const execute = async ({ bodies, heads }: Tables, jobs: ReadonlyArray<Job>): Promise<ReadonlyArray<Outcome>> => {
  const uris = new Set<string>()
  const wanted = new Set<string>()
  for (const { actions, withData } of jobs) {
    for (const action of actions) {
      uris.add(action.uri)
      if (action.type === "read" && withData) wanted.add(action.uri)
      if (action.type === "move") for (const set of [uris, wanted]) set.add(action.from)
    }
  }
  const [pages, loaded] = await Promise.all([
    Pages.open(heads, uris),
    Promise.all(Array.from(wanted, async (uri): Promise<[string, Body]> => [uri, await wrap(bodies.get(uri))]))
  ])
  const data = new Map(loaded)
  const changed = new Map<string, Records.EntryRecord<Body> | undefined>()
  const find = (uri: string): Records.Found<Body> => {
    if (changed.has(uri)) return changed.get(uri)
    const text = pages.get(uri)
    const head = text === undefined ? undefined : Records.decode(uri, text, Records.isHead)
    if (head === undefined || Records.isUnreadable(head)) return head
    const body = data.get(uri)
    if (body === undefined && data.has(uri)) return annotate(Envelope.damaged("its data is missing"), { uri })
    return { ...head, data: body }
  }
  const outcomes = jobs.map(({ actions, constraints, now, toBody }) =>
    Either.map(Records.plan(actions, { constraints, find, toBody }, now), (plan) => {
      for (const [uri, record] of plan.changed) changed.set(uri, record)
      return plan.results
    })
  )
  // The bodies go first, so that the browser stores them while the heads are encoded.
  for (const [uri, record] of changed) record === undefined ? bodies.delete(uri) : bodies.put(record.data, uri)
  for (const [uri, record] of changed) pages.set(uri, record && Envelope.encode({ ...record, data: undefined }))
  pages.save()
  return outcomes
}

const signalsOf = ({ actions }: Job, results: Results): ReadonlyArray<Signal> =>
  actions.flatMap((action, index): Signal | [] => {
    const { type, uri } = action
    if (type === "write") return { type: (results[index] as Written).created ? "create" : "update", uri }
    if (type === "move") return { type, uri, from: action.from }
    return type === "delete" && results[index] === true ? { type, uri } : []
  })

/** A queue runs one transaction at a time, and the jobs that arrive meanwhile make up the next. */
export const makeQueue = (
  connection: Connection,
  mode: "readonly" | "readwrite",
  maxBatchSize: number,
  onCommit?: OnCommit
): Queue => {
  const queue: Array<Pending> = []
  let draining: Promise<void> | undefined

  const attempt = (batch: ReadonlyArray<Pending>): Promise<Either.Either<ReadonlyArray<Outcome>, ContentError>> =>
    connection
      .transact(mode, (tables) => execute(tables, batch))
      .then(Either.right, (thrown) => Either.left(Errors.classify("IndexedDB", thrown)))

  const run = async (batch: ReadonlyArray<Pending>): Promise<void> => {
    const ended = await attempt(batch)
    // The quota or a damaged page may concern a single job. Halving finds it, and lets the others through.
    const mayBeOne = Either.isLeft(ended) && ["ContentLimitError", "ContentFormatError"].includes(ended.left._tag)
    if (mayBeOne && batch.length > 1) {
      await run(batch.slice(0, batch.length >> 1))
      return run(batch.slice(batch.length >> 1))
    }
    const settled = batch.map((job, index) => ({
      job,
      outcome: Either.flatMap(ended, (outcomes) => outcomes[index] as Outcome)
    }))
    const eventsOf = (some: typeof settled): ReadonlyArray<Signal> =>
      some.flatMap(({ outcome, job }) => (Either.isRight(outcome) ? signalsOf(job, outcome.right) : []))
    onCommit?.(eventsOf(settled), eventsOf(settled.filter(({ job }) => job.resume === undefined)))
    for (const { outcome, job } of settled) job.resume?.(Eithers.toEffect(outcome))
  }

  const drain = async (): Promise<void> => {
    while (queue.length > 0) {
      const batch = queue.splice(0, maxBatchSize).filter((job) => job.resume !== undefined)
      if (batch.length > 0) await run(batch)
    }
    draining = undefined
  }

  return {
    submit: (given) =>
      Effect.async((resume) => {
        const job: Pending = { ...given, resume }
        queue.push(job)
        draining ??= Promise.resolve().then(drain)
        return Effect.sync(() => {
          job.resume = undefined
        })
      }),
    idle: () => draining ?? Promise.resolve()
  }
}
