/**
 * Whether one store lies inside another. A sync between two such stores would copy its own copies, or delete its source.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type { Constraints, Location } from "../model/Capabilities.js"
import type { ContentError } from "../model/ContentError.js"
import * as ContentUri from "../model/ContentUri.js"
import * as Failure from "../model/Failure.js"
import * as Limits from "../model/Limits.js"
import * as Pattern from "../model/Pattern.js"
import type { Opened, Store } from "./Store.js"

/** The places that a glob reaches, and the glob as it applies there. */
export interface Extent {
  readonly locations: ReadonlyArray<Location>
  readonly glob: string | undefined
}

/** A side of a sync that stands for several stores. */
export interface Locatable {
  /** Where the entries that match a glob are kept. `syncStores` asks, so that it can refuse two sides that overlap. */
  readonly locate?: ((pattern: string | undefined) => Effect.Effect<Extent, ContentError>) | undefined
  /** The constraints of the store that has this entry, or would get it. `syncStores` needs its formats. */
  readonly constraintsAt?: ((uri: string, contentType: string) => Effect.Effect<Constraints, ContentError>) | undefined
}

type Side = Locatable & Partial<Pick<Store, "adapter">>

const extentOf = ({ adapter, locate }: Side, glob: string | undefined): Effect.Effect<Extent, ContentError> =>
  locate?.(glob) ?? Effect.succeed({ locations: adapter?.description.locations ?? [], glob })

const parse = (glob: string | undefined): Pattern.Pattern | undefined =>
  Either.getOrUndefined(Pattern.parse(glob, Limits.defaults))

const ancestry = (path: string): Array<string> => (path === "" ? [] : [path, ...ancestry(ContentUri.dirname(path))])

/** Whether the entries of `outer` that match the glob can include those of `inner`. */
const contains = (outer: Location, inner: Location, glob: string | undefined): boolean => {
  if (!inner.prefix.startsWith(outer.prefix)) return false
  const folder = inner.prefix.slice(outer.prefix.length, -1)
  const isIgnored = outer.ignore?.some((each) =>
    ancestry(folder).some(parse(each.replace(/\/(?:\*\*)?$/, ""))?.matches ?? (() => false))
  )
  const pattern = parse(glob)
  const reach = pattern?.path ?? pattern?.folder ?? ""
  return !isIgnored && (reach === folder || ContentUri.isWithin(folder, reach) || ContentUri.isWithin(reach, folder))
}

/** A server's address does not tell which store is behind it. */
const isLocated = ({ locations }: Extent): boolean =>
  locations.length > 0 && !locations.some(({ prefix }) => /^https?:/.test(prefix))

const refusal = (): Effect.Effect<never, ContentError> =>
  Effect.fail(
    Failure.badArgument(
      "The two stores overlap: one is the other, or lies inside it. Choose a target elsewhere, or have the outer one ignore the inner."
    )
  )

/** Fails if the two stores are known to share entries. Succeeds with whether both said where they are. */
export const refuse = (from: object, to: object, glob: string | undefined): Effect.Effect<boolean, ContentError> =>
  Effect.flatMap(Effect.all([extentOf(from, glob), extentOf(to, glob)]), ([sources, targets]) => {
    // A sync between a store and a registry that has it brings entries to where the rules route them.
    const mayShare = "locate" in from || "locate" in to
    const overlaps = sources.locations.some((source) =>
      targets.locations.some((target) =>
        source.prefix === target.prefix
          ? !mayShare
          : contains(source, target, sources.glob) || contains(target, source, targets.glob)
      )
    )
    return overlaps ? refusal() : Effect.succeed(isLocated(sources) && isLocated(targets))
  })

/** A side's entry, if it has one at this path. */
type Find = (uri: string) => Effect.Effect<Opened | undefined, ContentError>

const identityOf = (entry: Opened | undefined): string | undefined =>
  entry && entry.updatedAt.getTime() > 0
    ? JSON.stringify([entry.revision, entry.updatedAt, entry.createdAt])
    : undefined

/** For each folder of the target that could be the source, going by names, a path in it. One must list all of the other. */
const samplesOf = (sources: ReadonlyArray<string> | undefined, targets: ReadonlyArray<string>): Map<string, string> => {
  const known = sources && new Set(sources)
  const folders = new Map<string, { total: number; readonly shared: Array<string> }>()
  for (const uri of targets) {
    for (const folder of ancestry(ContentUri.dirname(uri))) {
      const [tally, rest] = [folders.get(folder) ?? { total: 0, shared: [] }, uri.slice(folder.length + 1)]
      folders.set(folder, tally)
      tally.total++
      if (known?.has(rest) ?? true) tally.shared.push(rest)
    }
  }
  const samples = new Map<string, string>()
  for (const [folder, { shared, total }] of folders) {
    if (shared[0] !== undefined && [total, known?.size].includes(shared.length)) samples.set(folder, shared[0])
  }
  return samples
}

/**
 * For stores that cannot say where they are: fails if a folder of the target has the source's names, and an entry there has
 * the revision and times of the source's. The source's `uris` are left out if a pattern has narrowed them.
 */
export const refuseByEntries = (
  from: { readonly find: Find; readonly uris: ReadonlyArray<string> | undefined },
  to: { readonly find: Find; readonly uris: ReadonlyArray<string> }
): Effect.Effect<void, ContentError> => {
  // An entry that cannot be opened is reported by the sync itself.
  const identify = (find: Find, uri: string): Effect.Effect<string | undefined> =>
    Effect.orElseSucceed(Effect.map(find(uri), identityOf), () => undefined)
  return Effect.forEach(
    samplesOf(from.uris, to.uris),
    ([folder, rest]) =>
      Effect.gen(function* () {
        const source = yield* identify(from.find, rest)
        if (source !== undefined && source === (yield* identify(to.find, `${folder}/${rest}`))) yield* refusal()
      }),
    { concurrency: 8, discard: true }
  )
}
