/**
 * The calls that change the folder. Each plans on slots, and `Commit` does the rest.
 */
import * as Fs from "node:fs"
import * as Path from "node:path"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Stream from "effect/Stream"
import type { KeyedLock } from "../../internal/KeyedLock.js"
import type { ContentError } from "../../model/ContentError.js"
import * as ContentType from "../../model/ContentType.js"
import * as Failure from "../../model/Failure.js"
import type { Essentials, Extras, MoveOptions, Step, StepResult, Written } from "../Driver.js"
import * as Codec from "./Codec.js"
import * as Commit from "./Commit.js"
import * as Disk from "./Disk.js"
import * as Errno from "./Errno.js"
import type { Gate } from "./Gate.js"
import type { Glance } from "./Glance.js"
import * as Journal from "./Journal.js"
import * as Look from "./Look.js"
import * as Place from "./Place.js"
import * as Root from "./Root.js"
import * as Scratch from "./Scratch.js"
import * as Slot from "./Slot.js"
import * as Snapshot from "./Snapshot.js"
import * as Walk from "./Walk.js"

/** The driver's calls that change something. */
export type Writes = Pick<Essentials, "write" | "delete"> &
  Pick<Extras, "move" | "transact" | "writeStream" | "createDirectory">

/** Hears of each entry that a call has changed, and of where it came from if it was moved. */
export type Announce = (slot: Slot.Slot, from?: string) => void

const planStep = (root: Root.Root, slot: Slot.Slot, step: Step, source?: Slot.Slot): StepResult => {
  if (step.type === "write") {
    Slot.admit(root, slot, step.options)
    return Slot.write(root, slot, step.content, source)
  }
  if (step.type === "delete") Slot.expect(slot, step.options)
  const result =
    step.type === "delete" ? Slot.remove(root, slot) : slot.file ? Slot.entry(root, slot, step.options.format) : null
  if (!result && step.required) throw Failure.notFound(step.uri)
  return result
}

/** Whether a step needs the old file's bytes: to give them, or to keep their form. */
const needsBytes = (step: Step): boolean =>
  step.type === "read" || (step.type === "write" && ContentType.isText(step.content.contentType))

/** The moves in a transaction, from target to source, whose two paths no other step touches. */
const plainMoves = (steps: ReadonlyArray<Step>): ReadonlyMap<string, string> => {
  const uses = new Map<string, number>()
  for (const { uri } of steps) uses.set(uri, (uses.get(uri) ?? 0) + 1)
  const deleted = new Set(steps.filter(({ type }) => type === "delete").map(({ uri }) => uri))
  const moves = new Map<string, string>()
  for (const step of steps) {
    const from = step.type === "write" ? step.options.movedFrom : undefined
    if (from === undefined || uses.get(step.uri) !== 1 || uses.get(from) !== 1) continue
    // Only one target gets the file itself, or two entries would be hard links to each other.
    if (deleted.delete(from)) moves.set(step.uri, from)
  }
  return moves
}

/** For `keepLinked`: fails if one of the entries is reached through a linked folder, and also has another URI. */
const refuseAliases = (root: Root.Root, looks: ReadonlyArray<Look.Look>): Effect.Effect<void, ContentError> =>
  Effect.gen(function* () {
    const refuse = (uri: string, other: string): ContentError =>
      Place.clash(
        uri,
        `"${uri}" is also "${other}", through a linked folder. Remove the link, or delete the file by name.`
      )
    const outside = new Map<string, string>()
    for (const { place, uri } of looks) {
      if (place.kind !== "file") continue
      const own = place.path.startsWith(root.prefix) ? Root.toUri(place.path.slice(root.prefix.length)) : undefined
      if (own === undefined) outside.set(place.path, uri)
      else if (own !== uri) return yield* refuse(uri, own)
    }
    // A file outside the root has no URI of its own, so only a walk can find a second link to its folder.
    for (const file of outside.size === 0 ? [] : yield* Walk.files(root, "", Journal.plain)) {
      const uri = outside.get(file.path)
      if (uri !== undefined && uri !== file.uri && file.kind !== "link") return yield* refuse(uri, file.uri)
    }
  })

const keepsLinked = (step: Step): boolean => step.type === "delete" && step.options.keepLinked === true

/** Whether two names differ only in letter case, and the file system takes them for one. */
const isRecased = ({ file, place }: Look.Look, target: Place.Place): boolean =>
  place.path !== target.path &&
  place.path.toLowerCase() === target.path.toLowerCase() &&
  Path.dirname(place.path) === Path.dirname(target.path) &&
  Disk.lstat(target.path)?.ino === file?.stats.ino &&
  !Fs.readdirSync(Path.dirname(target.path)).includes(Path.basename(target.path))

const planMove = (root: Root.Root, source: Slot.Slot, target: Slot.Slot, options: MoveOptions): Written => {
  const { file, sidecar, uri: from } = source.look
  if (file === undefined) throw Failure.notFound(from)
  Slot.expect(source, { ifRevision: options.ifRevision })
  Slot.admit(root, target, { failIfExists: options.failIfExists, movedFrom: from })
  const written = Slot.rename(root, source.look, file, target, Codec.label(root, from, sidecar?.bytes))
  Slot.remove(root, source)
  return written
}

/** The writes of a folder. Whoever else takes `turns` for a URI sees no change to it half announced. */
export const make = (gate: Gate, glance: Glance, turns: KeyedLock, announce: Announce): Writes => {
  const { root } = gate
  const slotAt = (uri: string, want: boolean | Look.Want): Effect.Effect<Slot.Slot, ContentError> =>
    Effect.map(Look.at(gate, uri, typeof want === "boolean" ? () => want : want), Slot.of)
  const planOf = <A>(slots: ReadonlyArray<Slot.Slot>, result: A): Commit.Plan<A> => ({
    ...Slot.changes(root, slots),
    result,
    onCommit: () => {
      for (const slot of slots) if (Slot.isChanged(slot)) announce(slot)
    }
  })
  const commit = <A>(uris: ReadonlyArray<string>, planning: Effect.Effect<Commit.Plan<A>, ContentError>) =>
    turns.take(uris, () => Commit.run(gate, uris[0] ?? "", planning))

  const single = (step: Step): Effect.Effect<StepResult, ContentError> => {
    const { uri } = step
    const plan = (slot: Slot.Slot): Commit.Plan<StepResult> => planOf([slot], planStep(root, slot, step))
    const planning = Effect.suspend(() => {
      const look = glance.take(uri)
      const guess = look && Either.getOrUndefined(Either.try(() => plan(Slot.of(look))))
      // A refusal, or a plan to do nothing, would never be checked against the disk.
      if (guess !== undefined && guess.changes.length > 0) return Effect.succeed(guess)
      return Effect.flatMap(slotAt(uri, needsBytes(step)), (slot) => Errno.attempt(uri, () => plan(slot)))
    })
    return commit([uri], planning)
  }

  const transact: Writes["transact"] = (steps) => {
    const loaded = new Set(steps.filter(needsBytes).map(({ uri }) => uri))
    const moves = plainMoves(steps)
    const planning = Effect.gen(function* () {
      const slots = new Map<string, Slot.Slot>()
      const results: Array<StepResult> = []
      const slotOf = (uri: string, want: boolean | Look.Want): Effect.Effect<Slot.Slot, ContentError> => {
        const known = slots.get(uri)
        return known ? Effect.succeed(known) : Effect.tap(slotAt(uri, want), (slot) => slots.set(uri, slot))
      }
      for (const step of steps) {
        const from = moves.get(step.uri)
        const moved = from === undefined ? undefined : yield* slotOf(from, false)
        // A link is moved as a link only if no other step could change or remove the file behind it.
        const source = steps.length === 2 || moved?.look.place.path === moved?.look.place.real ? moved : undefined
        const slot = yield* slotOf(step.uri, step.type === "read" ? Look.whole(root) : loaded.has(step.uri))
        results.push(yield* Errno.attempt(step.uri, () => planStep(root, slot, step, source)))
      }
      yield* refuseAliases(
        root,
        steps.filter(keepsLinked).flatMap(({ uri }) => slots.get(uri)?.look ?? [])
      )
      return yield* Errno.attempt("", () => planOf(Array.from(slots.values()), results))
    })
    return commit(
      steps.map(({ uri }) => uri),
      planning
    )
  }

  const move: Writes["move"] = (from, to, options) => {
    const planning = Effect.flatMap(Effect.zip(slotAt(from, false), slotAt(to, false)), ([source, found]) =>
      Errno.attempt(from, (): Commit.Plan<Written> => {
        const { path } = found.look.place
        const recased = isRecased(source.look, found.look.place)
        const target = recased
          ? Slot.of({ ...found.look, place: { path, real: path, kind: "vacant" }, file: undefined, sidecar: undefined })
          : found
        const result = planMove(root, source, target, options)
        return { ...Slot.changes(root, [source, target]), result, onCommit: () => announce(target, from) }
      })
    )
    return commit([from, to], planning)
  }

  const writeStream: Writes["writeStream"] = (uri, { attributes, data, ...content }, options) => {
    const admitted = Effect.tap(slotAt(uri, false), (slot) => Errno.attempt(uri, () => Slot.admit(root, slot, options)))
    const spool = (path: string, like: Scratch.Access | undefined): Effect.Effect<string, ContentError> => {
      const digesting = Snapshot.digester()
      const drain = (descriptor: number): Effect.Effect<void, ContentError> =>
        Stream.runForEach(data, (chunk) => {
          digesting.add(chunk)
          return Disk.append(uri, descriptor, chunk)
        })
      return Effect.acquireUseRelease(
        Errno.attempt(uri, () => Scratch.create(uri, path, like)),
        drain,
        Disk.close
      ).pipe(Effect.zipRight(Disk.flush(root, uri, path)), Effect.map(digesting.end))
    }
    return Effect.flatMap(admitted, (first) => {
      const file = Scratch.fresh(root)
      const planning = (digest: string): Effect.Effect<Commit.Plan<Written>, ContentError> =>
        Effect.flatMap(admitted, (slot) =>
          Errno.attempt(uri, () => {
            // The permissions may have changed while the stream ran.
            const like = Slot.accessOf(slot, attributes?.mode)
            const label = Slot.streamedLabel(root, slot, content, attributes)
            slot.bringsMode = attributes?.mode !== undefined
            if (like !== undefined) Disk.using(Disk.open(file), (descriptor) => Disk.inherit(descriptor, like))
            return planOf([slot], Slot.put(root, slot, { file, digest }, label, like))
          })
        )
      return Effect.acquireUseRelease(
        Errno.attempt(uri, () => Scratch.prepare(root)),
        // The stream may be slow, so the turn is taken only once it has ended.
        () =>
          Effect.flatMap(spool(file, Slot.accessOf(first, attributes?.mode)), (digest) =>
            commit([uri], planning(digest))
          ),
        (made, exit) =>
          Effect.sync(() => {
            Disk.discard(file)
            if (exit._tag === "Failure") Scratch.abandon(root, made)
          })
      )
    })
  }

  const createDirectory: Writes["createDirectory"] = (uri) =>
    Errno.suspend(uri, () => {
      const place = uri === "" ? { kind: "vacant", path: root.path, obstacle: undefined } : Place.locate(root, uri)
      if (place.kind === "folder") return Effect.void
      if (place.kind === "file") throw Place.clash(uri, `"${uri}" is a file, so it cannot be a folder too. Rename one.`)
      if (place.obstacle !== undefined) throw place.obstacle
      const made = [...Disk.missingFolders(place.path), place.path]
      Fs.mkdirSync(place.path, { recursive: true })
      return Disk.flushFolders(
        root,
        uri,
        made.map((path) => Path.dirname(path))
      )
    })

  return {
    write: (uri, content, options) =>
      single({ type: "write", uri, content, options }) as Effect.Effect<Written, ContentError>,
    delete: (uri, options) => {
      const step: Step = { type: "delete", uri, required: false, options }
      return Effect.map(
        keepsLinked(step) ? Effect.map(transact([step], {}), ([existed]) => existed) : single(step),
        Boolean
      )
    },
    move,
    transact,
    writeStream,
    createDirectory
  }
}
