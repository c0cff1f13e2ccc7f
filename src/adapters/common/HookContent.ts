/**
 * Content on its way through a hook. What a hook leaves as it is keeps its bytes, and what it changes is an edit of the
 * file, so that comments, encoding and mode stay.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type * as File from "../../formats/File.js"
import * as Input from "../../formats/Input.js"
import * as LazyCodec from "../../formats/LazyCodec.js"
import * as Text from "../../formats/Text.js"
import * as Callback from "../../internal/Callback.js"
import * as Eithers from "../../internal/Eithers.js"
import * as Bytes from "../../model/Bytes.js"
import type { Constraints } from "../../model/Capabilities.js"
import type { Content } from "../../model/Content.js"
import type { ContentError } from "../../model/ContentError.js"
import * as ContentType from "../../model/ContentType.js"
import * as Metadata from "../../model/Metadata.js"
import type { Draft, Stored } from "../Driver.js"
import * as Files from "./Files.js"

type Op<A> = Effect.Effect<A, ContentError>

/** A copy for a hook to keep or change, with text as a string whichever way it came. */
export const view = ({ contentType, data, metadata }: Content, { encoding }: Constraints): Content => {
  const isText = typeof data !== "string" && ContentType.isText(contentType)
  const text = isText ? Either.getOrUndefined(Text.decode(data, encoding))?.text : undefined
  return { data: text ?? Bytes.copy(data), contentType, metadata: Metadata.clone(metadata) }
}

/** Whether two contents have the same values. */
export const isSame = (self: Content, that: Content): boolean =>
  self.contentType === that.contentType &&
  Bytes.equals(self.data, that.data) &&
  Metadata.equals(self.metadata, that.metadata)

/** What a hook makes of the content, or `undefined` if that is the same. The result has the `file` that the hook gave. */
export const run = (
  name: string,
  content: Content,
  hook: (content: Content) => Callback.Awaitable<Draft>,
  constraints: Constraints
): Op<Draft | undefined> =>
  Effect.gen(function* () {
    const answer = yield* Callback.run(name, () => hook(view(content, constraints)))
    if (answer?.data === undefined) {
      return yield* Effect.fail(Callback.failure(name, "it returned no content. Return the content."))
    }
    const parsed = Input.parse(answer, constraints.limits)
    const { contentType = content.contentType, data, metadata = content.metadata } = yield* Eithers.toEffect(parsed)
    const isSameData = Bytes.equals(data, view(content, constraints).data)
    const changed = { data: isSameData ? content.data : data, contentType, metadata, file: answer.file }
    return isSame(changed, content) ? undefined : changed
  })

/** The draft with a hook's changes. Malformed frontmatter has no content that a hook could change, so that is refused. */
export const toWrite = (uri: string, draft: Draft, changed: Content, constraints: Constraints): Op<Draft> =>
  Effect.gen(function* () {
    const { contentType, data, metadata } = changed
    const { file } = draft
    const isSameType = contentType === draft.contentType
    if (file === undefined) return { data, contentType, metadata, source: isSameType ? draft.source : undefined }
    yield* Eithers.toEffect((yield* LazyCodec.load).view(uri, file, constraints))
    return { data, contentType, metadata, file: isSameType ? file : Files.emptied(file) }
  })

/** The entry as a hook shows it, with a file that holds what is shown. A malformed file stays in one piece. */
export const toShow = (stored: Stored, changed: Content, constraints: Constraints): Op<Stored> =>
  Effect.gen(function* () {
    const { file, source: _, ...entry } = stored
    const content = { data: changed.data, contentType: changed.contentType, metadata: changed.metadata }
    const shown = { ...entry, ...content, size: Bytes.sizeOf(content.data) }
    if (file === undefined) return shown
    const codec = yield* LazyCodec.load
    if (Either.isLeft(codec.view(entry.uri, file, constraints))) {
      const bytes = Bytes.from(content.data)
      return Files.withFile({ ...shown, data: bytes, metadata: entry.metadata }, { ...file, bytes })
    }
    const editFrom = (old: File.File) => codec.edit(entry.uri, old, content, constraints)
    const edited = Either.orElse(
      editFrom(content.contentType === entry.contentType ? file : Files.emptied(file)),
      // TOML has no null, and a code page has few characters.
      () => editFrom(Files.emptied(file))
    )
    return Files.withFile(shown, yield* Eithers.toEffect(edited))
  })
