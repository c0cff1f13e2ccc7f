/**
 * A back end that keeps files gives back the very bytes that it was given.
 */
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import * as Text from "../../formats/Text.js"
import * as Bytes from "../../model/Bytes.js"
import type { ContentError } from "../../model/ContentError.js"
import type { Store } from "../../store/Store.js"
import type { Bench } from "../Law.js"
import { type Check, explain, forAll, gives, type Law, same, Violation } from "../Law.js"
import * as SourceSamples from "../SourceSamples.js"

/** Bytes as text in which a difference can be seen: ASCII as it is, and any other byte as `<hex>`. */
const spell = (bytes: Uint8Array): string =>
  Array.from(bytes, (byte) => (byte < 128 && byte !== 60 ? String.fromCharCode(byte) : `<${byte.toString(16)}>`)).join(
    ""
  )

const collect = (stream: Stream.Stream<Uint8Array, ContentError>): Effect.Effect<string, ContentError> =>
  Effect.map(Stream.runCollect(stream), (chunks) => spell(Bytes.concat(Array.from(chunks))))

const hasBytes = (store: Store, uri: string, bytes: Uint8Array, when: string): Check =>
  Effect.gen(function* () {
    yield* gives(`The stream of "${uri}" ${when}`, collect(store.readStream(uri)), spell(bytes))
    const opened = yield* store.open(uri)
    yield* gives(`The opened "${uri}" ${when}`, collect(opened.stream()), spell(bytes))
    yield* same(`The size of the opened "${uri}" ${when}`, opened.size, bytes.length)
  })

/** The first chunk ends inside a byte-order mark or a delimiter. */
const put = (store: Store, uri: string, bytes: Uint8Array): Effect.Effect<unknown, ContentError> =>
  store.writeStream(uri, Stream.make(bytes.slice(0, 1), bytes.slice(1)), { verbatim: true })

const roundTrip = (store: Store, folder: string, sample: SourceSamples.SourceSample): Check =>
  Effect.gen(function* () {
    const { bytes, isMalformed, name, updated } = sample
    const { conditionalWrites, move, transactions } = store.capabilities
    const at = (place: string) => `${folder}/${place}/${name}`

    yield* put(store, at("streamed"), bytes)
    yield* hasBytes(store, at("streamed"), bytes, "after writeStream")

    // Without `verbatim` a write checks what it is given, so it may refuse a malformed file. It may not alter one.
    const write = (uri: string, when: string, call: Effect.Effect<unknown, ContentError>): Check =>
      Effect.matchEffect(call, {
        onSuccess: (): Check => hasBytes(store, uri, bytes, when),
        onFailure: (error): Check =>
          isMalformed && error._tag === "ContentFormatError"
            ? gives(`Whether the refused "${uri}" exists`, store.exists(uri), false)
            : Effect.fail(error)
      })
    const [content, options] = [{ data: bytes }, { format: "source" }] as const
    yield* write(at("written"), "after write", store.write(at("written"), content, options))
    const step = { type: "write", uri: at("transacted"), content, options } as const
    yield* write(step.uri, "after a transaction", store.transaction([step], { atomic: transactions }))

    const transfer = { atomic: move && conditionalWrites }
    yield* store.copy(at("streamed"), at("copied"), transfer)
    yield* hasBytes(store, at("copied"), bytes, "after a copy")
    yield* store.move(at("copied"), at("moved"), transfer)
    yield* hasBytes(store, at("moved"), bytes, "after a move")
    yield* store.move(at("moved"), `${at("moved")}.bak`, transfer)
    yield* store.move(`${at("moved")}.bak`, at("moved"), transfer)
    yield* hasBytes(store, at("moved"), bytes, "after a move to .bak and back")

    if (updated !== undefined && conditionalWrites) {
      yield* store.update(at("moved"), ({ metadata }) => ({ metadata: { ...metadata, n: 2 } }))
      yield* hasBytes(store, at("moved"), updated, "after an update of one field")
    }

    // Nothing of the sample before, such as its encoding or its comments, may carry over.
    const shared = `${folder}/replaced${name.slice(name.lastIndexOf("."))}`
    yield* put(store, shared, bytes)
    yield* hasBytes(store, shared, bytes, "after it replaced another file")
  })

/** A middleware that works on the view has to refuse a file that has none. */
const applies = ({ hasMiddleware }: Bench, { bytes, isMalformed }: SourceSamples.SourceSample): boolean =>
  !hasMiddleware || (!isMalformed && Text.decode(bytes)._tag === "Right")

/** Checks every sample, so that one failure names all that are not kept. */
const forEachFile = (bench: Bench, check: (sample: SourceSamples.SourceSample) => Check): Check =>
  Effect.gen(function* () {
    const faults: Array<string> = []
    for (const sample of SourceSamples.files()) {
      if (!applies(bench, sample)) continue
      yield* Effect.catchAllCause(check(sample), (cause) =>
        Effect.sync(() => faults.push(`${sample.name}: ${explain(cause)}`))
      )
    }
    if (faults.length > 0) return yield* new Violation({ message: faults.join("\n") })
  })

/** Moves, copies and updates are checked too, since each is a chance to rebuild the file from its values. */
export const sources: Law = {
  statement: "any bytes that are put in source form come back equal, and an update changes only its field's line",
  needs: ["write"],
  optIn: "files",
  check: (bench) =>
    Effect.gen(function* () {
      const { reopen, store } = bench
      yield* forEachFile(bench, (sample) => roundTrip(store, "fixed", sample))
      yield* forAll(bench, SourceSamples.file(), (sample, folder) =>
        applies(bench, sample) ? roundTrip(store, folder, sample) : Effect.void
      )
      if (reopen === undefined || !store.capabilities.persistence) return
      const reopened = yield* reopen
      const isUpdated = reopened.capabilities.conditionalWrites
      yield* forEachFile(bench, ({ bytes, name, updated = bytes }) =>
        Effect.zipRight(
          hasBytes(reopened, `fixed/streamed/${name}`, bytes, "after reopening"),
          hasBytes(reopened, `fixed/moved/${name}`, isUpdated ? updated : bytes, "after reopening")
        )
      )
    })
}
