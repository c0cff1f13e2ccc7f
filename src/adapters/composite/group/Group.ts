/**
 * Several adapters that stand for one. Fallback and Mirror are two policies over this.
 */
import * as Effect from "effect/Effect"
import * as Callback from "../../../internal/Callback.js"
import * as Options from "../../../internal/Options.js"
import type { Capability, Description } from "../../../model/Capabilities.js"
import { ContentAdapterError, type ContentError } from "../../../model/ContentError.js"
import * as ContentAdapter from "../../ContentAdapter.js"
import * as CommonOptions from "../../common/CommonOptions.js"
import type { Traits } from "../../Driver.js"
import * as Member from "../Member.js"

/** The options that Fallback and Mirror share. */
export interface GroupOptions extends CommonOptions.CommonOptions {
  /** Hears of a call that succeeded without some of the adapters. By default this is logged as a warning. */
  readonly onPartialFailure?: ((error: ContentError) => unknown) | undefined
}

/** The rules for the shared options. */
export const rules: Options.Rules<GroupOptions> = { ...CommonOptions.rules, onPartialFailure: Options.callback }

/** Which adapters each kind of call goes to. */
export interface Policy {
  readonly name: string
  readonly reads: "first-success" | "primary-only" | "all-compare"
  readonly lists: "merge" | "primary-only"
  readonly writes: "first-success" | "at-least-one" | "all" | "primary-only"
  readonly deletes: "visible" | "at-least-one" | "all" | "primary-only"
}

/** A member and its place. The first is the primary. */
export interface Seat {
  readonly index: number
  readonly adapter: ContentAdapter.Service
}

/** What went wrong at one member. */
export interface Fault {
  readonly seat: Seat
  readonly error: ContentError
}

/** A started group. */
export interface Group {
  readonly policy: Policy
  readonly seats: ReadonlyArray<Seat>
  /** The members that missed the last change of a path. Reads pass them by until a change reaches them. */
  readonly behind: Map<string, ReadonlySet<Seat>>
  /** Tells the user of trouble that did not fail the call. */
  readonly report: (error: ContentError) => Effect.Effect<void>
}

/** What the members guarantee together. No transaction or stream spans two back ends. */
export const traits = (policy: Policy, members: ReadonlyArray<Description>): Traits => {
  const changed = policy.writes === "primary-only" ? members.slice(0, 1) : members
  const writers = changed.filter(({ constraints }) => !constraints.readOnly)
  const shared = (among: typeof members, ...names: ReadonlyArray<Capability>): Array<Capability> =>
    names.filter((name) => among.every(({ capabilities }) => capabilities[name]))
  return {
    name: policy.name,
    schemes: members[0]?.schemes,
    latency: (["network", "local", "memory"] as const).find((each) => members.some(({ latency }) => latency === each)),
    capabilities: [
      ...shared(members, "watch"),
      ...shared(writers, "conditionalWrites", "conditionalDeletes"),
      // Where every write must reach the primary, it is enough that the primary keeps it.
      ...shared(policy.writes === "all" ? writers.slice(0, 1) : writers, "persistence")
    ],
    encoding: members[0]?.constraints.encoding,
    authentication: members.some(({ constraints }) => constraints.authentication),
    privateFolder: writers.every(({ constraints }) => constraints.privateFolder)
  }
}

/** The group's options, within the primary's bounds. */
export const settings = (members: ReadonlyArray<Description>, options: GroupOptions): GroupOptions =>
  members[0] === undefined ? options : Member.options(members[0], options)

/** What the group can do. */
export const describe = (policy: Policy, members: ReadonlyArray<Description>, options: GroupOptions): Description =>
  ContentAdapter.describe(traits(policy, members), settings(members, options))

/** A group of started adapters. */
export const make = (
  policy: Policy,
  adapters: ReadonlyArray<ContentAdapter.Service>,
  { onPartialFailure }: GroupOptions
): Group => {
  const warn = ({ message }: ContentError): Effect.Effect<void> => Effect.logWarning(message)
  return {
    policy,
    seats: adapters.map((adapter, index) => ({ adapter, index })),
    behind: new Map(),
    report: (error) =>
      onPartialFailure === undefined
        ? warn(error)
        : Callback.run("onPartialFailure", () => onPartialFailure(error)).pipe(Effect.catchAll(warn), Effect.asVoid)
  }
}

/** How a member is named in messages. */
export const label = ({ adapter, index }: Seat): string => `adapter ${index + 1} (${adapter.description.name})`

/** Whether the error is an answer, which another member must not be asked to overrule. */
export const isFinal = ({ _tag }: ContentError): boolean =>
  _tag === "ContentConflictError" || _tag === "ContentValidationError" || _tag === "ContentAccessError"

/** The error for a call that some members missed. */
export const partial = (
  { policy }: Group,
  operation: string,
  uri: string,
  faults: ReadonlyArray<Fault>
): ContentError => {
  const causes = faults.map(({ error, seat }) => `${label(seat)}: ${error.message}`).join(" ")
  return new ContentAdapterError({
    ...{ operation, uri, retryable: false, cause: faults[0]?.error },
    context: { failed: faults.map(({ seat }) => seat.index) },
    message: `The ${policy.name} adapter's ${operation} of "${uri}" reached only some of its adapters. Repeat it, or use syncStores, once these work: ${causes}`
  })
}

/** Reports the faults, if there are any. */
export const tolerate = (
  group: Group,
  operation: string,
  uri: string,
  faults: ReadonlyArray<Fault>
): Effect.Effect<void> => (faults.length === 0 ? Effect.void : group.report(partial(group, operation, uri, faults)))

/** Two members may use the same revision for different content, so the group's names the member too. */
export const revision = (seat: Seat, own: string): string => `${seat.index}.${own}`
