/**
 * Several adapters that stand for one. Fallback and Mirror are two policies over this.
 */
import * as Effect from "effect/Effect"
import * as Callback from "../../../internal/Callback.js"
import * as KeyedLock from "../../../internal/KeyedLock.js"
import * as Options from "../../../internal/Options.js"
import type { CapabilityName, Description } from "../../../model/Capabilities.js"
import { ContentAdapterError, type ContentError } from "../../../model/ContentError.js"
import * as ContentAdapter from "../../ContentAdapter.js"
import * as CommonOptions from "../../common/CommonOptions.js"
import type { File, Traits, WriteOptions } from "../../Driver.js"
import * as Member from "../Member.js"
import * as Records from "./Records.js"

/** The options that Fallback and Mirror share. */
export interface GroupOptions extends CommonOptions.CommonOptions {
  /**
   * Is told of a call that succeeded without some of the adapters, and of a read of copies that have diverged.
   * By default this is logged as a warning.
   */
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

/** A started member and its place. The first is the primary. */
export interface Replica {
  readonly index: number
  readonly adapter: ContentAdapter.Service
  readonly records: Records.Records
}

/** What went wrong at one member. */
export interface Fault {
  readonly replica: Replica
  readonly error: ContentError
}

/** A copy that this process wrote, and the members that took it. */
export interface LastWrite {
  readonly fingerprint: Records.Fingerprint
  readonly file: File | undefined
  readonly replicas: ReadonlyArray<Replica>
}

/** A started group. */
export interface Group {
  readonly policy: Policy
  readonly replicas: ReadonlyArray<Replica>
  /** Held for a path by each change of it. */
  readonly lock: KeyedLock.KeyedLock
  /** The paths whose change is on its way through the members. */
  readonly changing: Set<string>
  /** The latest writes of this process, oldest first. They settle some cases that would otherwise be conflicts. */
  readonly lastWrites: Map<string, LastWrite>
  /** Tells the user of trouble that did not fail the call. */
  readonly report: (error: ContentError) => Effect.Effect<void>
}

/** What the members guarantee together. No transaction or stream spans two back ends. */
export const traits = (policy: Policy, members: ReadonlyArray<Description>): Traits => {
  const changed = policy.writes === "primary-only" ? members.slice(0, 1) : members
  const writers = changed.filter(({ constraints }) => !constraints.readOnly)
  const shared = (among: typeof members, ...names: ReadonlyArray<CapabilityName>): Array<CapabilityName> =>
    names.filter((name) => among.every(({ capabilities }) => capabilities[name]))
  return {
    name: policy.name,
    schemes: members[0]?.schemes,
    latency: (["network", "local", "memory"] as const).find((each) => members.some(({ latency }) => latency === each)),
    capabilities: [
      ...shared(members, "watch"),
      ...shared(writers, "files", "conditionalWrites", "conditionalDeletes"),
      // Where every write must reach the primary, it is enough that the primary keeps it.
      ...shared(policy.writes === "all" ? writers.slice(0, 1) : writers, "persistence")
    ],
    encoding: members[0]?.constraints.encoding,
    authentication: members.some(({ constraints }) => constraints.authentication),
    locations: members.some(({ locations }) => locations)
      ? members.flatMap(({ locations }) => locations ?? [])
      : undefined,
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
    replicas: adapters.map((adapter, index) => ({ adapter, index, records: Records.make(adapter) })),
    lock: KeyedLock.make(),
    changing: new Set(),
    lastWrites: new Map(),
    report: (error) =>
      onPartialFailure === undefined
        ? warn(error)
        : Callback.run("onPartialFailure", () => onPartialFailure(error)).pipe(Effect.catchAll(warn), Effect.asVoid)
  }
}

const maxLastWrites = 256
const maxLastWriteBytes = 65_536

/** Adds to `lastWrites`, which stays small. */
export const rememberWrite = ({ lastWrites }: Group, uri: string, write: LastWrite): void => {
  if ((write.file?.bytes.length ?? 0) <= maxLastWriteBytes) lastWrites.set(uri, write)
  const [oldest = ""] = lastWrites.keys()
  if (lastWrites.size > maxLastWrites) lastWrites.delete(oldest)
}

/** Whether the member takes changes. */
export const isWritable = ({ adapter }: Replica): boolean => !adapter.description.constraints.readOnly

/** Whether the caller set a condition. */
export const isConditional = ({ failIfExists, ifRevision }: WriteOptions): boolean =>
  ifRevision !== undefined || failIfExists === true

/** How a member is named in messages. */
export const label = ({ adapter, index }: Replica): string => `adapter ${index + 1} (${adapter.description.name})`

/** Whether the error is an answer, which another member must not be asked to overrule. */
export const isFinal = ({ _tag }: ContentError): boolean =>
  _tag === "ContentConflictError" || _tag === "ContentValidationError" || _tag === "ContentAccessError"

/** An error that concerns some of the members. */
export const trouble = (
  operation: string,
  uri: string,
  replicas: ReadonlyArray<Replica>,
  message: string,
  cause?: ContentError
): ContentError =>
  new ContentAdapterError({
    operation,
    uri,
    message,
    cause,
    retryable: false,
    context: { failed: replicas.map(({ index }) => index) }
  })

/** The error for a call that some members missed. */
export const partial = (
  { policy }: Group,
  operation: string,
  uri: string,
  faults: ReadonlyArray<Fault>
): ContentError => {
  const causes = faults.map(({ error, replica }) => `${label(replica)}: ${error.message}`).join(" ")
  const message = `The ${policy.name} adapter's ${operation} of "${uri}" reached only some of its adapters. Repeat it, or use syncStores, once these work: ${causes}`
  return trouble(
    operation,
    uri,
    faults.map(({ replica }) => replica),
    message,
    faults[0]?.error
  )
}

/** Reports the faults, if there are any. */
export const tolerate = (
  group: Group,
  operation: string,
  uri: string,
  faults: ReadonlyArray<Fault>
): Effect.Effect<void> => (faults.length === 0 ? Effect.void : group.report(partial(group, operation, uri, faults)))

/** Two members may use the same revision for different content, so the group's names the member too. */
export const revision = (replica: Replica, own: string): string => `${replica.index}.${own}`
