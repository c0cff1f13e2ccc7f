/**
 * The Http driver's changes. A server refuses options that it does not know, so each request is made to suit it.
 */
import * as Effect from "effect/Effect"
import * as Predicate from "effect/Predicate"
import * as Buffering from "../../formats/Buffering.js"
import * as File from "../../formats/File.js"
import * as LazyCodec from "../../formats/LazyCodec.js"
import * as Bytes from "../../model/Bytes.js"
import type { Description } from "../../model/Capabilities.js"
import type { ContentMetadata } from "../../model/Content.js"
import { type ContentError, UnsupportedOperationError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import type { DeleteOptions, Draft, Essentials, Extras, Step, WriteOptions, Written } from "../Driver.js"
import type { Client } from "./Client.js"
import * as Protocol from "./Protocol.js"
import * as Reads from "./Reads.js"
import type { ServerDescription } from "./Remote.js"
import * as Streams from "./Streams.js"
import * as WireFile from "./WireFile.js"

/** The calls that change something. */
export interface Writes
  extends Pick<Essentials, "write" | "delete">,
    Pick<Extras, "move" | "transact" | "writeStream" | "createDirectory"> {}

type Op<A> = Effect.Effect<A, ContentError>

/** Only the options that the server knows are picked. Above all, credentials stay out of the body. */
const toWriteOptions = (server: ServerDescription, options: WriteOptions): Protocol.WriteOptions => {
  const { createDirectories, createVersion, failIfExists, ifRevision, movedFrom, versionId } = options
  const common = { createDirectories, createVersion, failIfExists, ifRevision, versionId }
  const copiedFrom = options.copiedFrom && ContentUri.format(options.copiedFrom)
  return Protocol.carriesFiles(server)
    ? { ...common, copiedFrom, movedFrom: movedFrom && ContentUri.format(movedFrom) }
    : common
}

const toDeleteOptions = (server: ServerDescription, options: DeleteOptions): Protocol.DeleteOptions => {
  const { ifRevision, keepLinked, movedTo, softDelete } = options
  const common = { ifRevision, softDelete }
  return Protocol.carriesFiles(server)
    ? { ...common, keepLinked, movedTo: movedTo && ContentUri.format(movedTo) }
    : common
}

/** Whether frontmatter that was set aside is just what these fields give when they are written anew. */
const isPlainYaml = (frontmatter: string, metadata: ContentMetadata): Op<boolean> =>
  Effect.map(LazyCodec.load, (codec) => {
    const made = codec.edit("page.md", undefined, { data: "", contentType: "text/markdown", metadata }, {})
    return frontmatter !== "" && made._tag === "Right" && Bytes.equals(made.right.bytes, frontmatter)
  })

/** A server that takes no attributes gives a file the default mode. Fails if that or anything else would be a loss. */
const refuseLoss = (uri: string, metadata: ContentMetadata, attributes: File.Attributes = {}): Op<void> => {
  const { frontmatter, mode = 0o644 } = attributes
  const refusal = (what: string): Op<never> => {
    const message = `The server is too old to keep ${what} of "${uri}". Upgrade rex-content on the server.`
    return Effect.fail(new UnsupportedOperationError({ capability: "files", uri, message }))
  }
  // Whether the group and others may write is the umask's doing.
  if ((mode & ~0o022) !== 0o644) return refusal(`the mode ${mode.toString(8).padStart(4, "0")}`)
  if (frontmatter === undefined) return Effect.void
  return Effect.flatMap(isPlainYaml(frontmatter, metadata), (is) => (is ? Effect.void : refusal("the frontmatter")))
}

/** The changes. `describe` gives the adapter's description as it is now. */
export const make = (client: Client, describe: () => Description): Writes => {
  /** The draft's file, with whatever was changed in its values on the way. */
  const fileOf = (uri: string, draft: Draft): Op<File.File> =>
    Effect.flatMap(LazyCodec.load, (codec) => {
      const edited = codec.edit(uri, undefined, draft, describe().constraints)
      return edited._tag === "Right" ? Effect.succeed(edited.right) : Effect.fail(edited.left)
    })

  const toDraft = (server: ServerDescription, uri: string, draft: Draft): Op<Protocol.WireDraft> => {
    const { contentType, data, file, metadata, source } = draft
    const content = { contentType, data, metadata }
    if (file === undefined) return Effect.succeed({ ...content, source })
    if (Protocol.carriesFiles(server)) return Effect.succeed({ ...content, file: WireFile.encode(file, data) })
    // Given bytes and no fields, an older server stores the bytes or refuses them. Given values, it might write them anew.
    return Effect.flatMap(fileOf(uri, draft), ({ attributes, bytes, sidecar }) =>
      Effect.as(refuseLoss(uri, metadata, attributes), {
        contentType,
        data: bytes,
        metadata: sidecar ?? {},
        source: sidecar === undefined ? bytes : undefined
      })
    )
  }

  const toStep = (server: ServerDescription, step: Step): Op<Protocol.WireStep> => {
    const uri = ContentUri.format(step.uri)
    if (step.type === "delete") return Effect.succeed({ ...step, uri, options: toDeleteOptions(server, step.options) })
    if (step.type === "read") {
      return Effect.succeed({ ...step, uri, options: { format: Reads.formatFor(server, step.options.format) } })
    }
    const options = toWriteOptions(server, step.options)
    return Effect.map(toDraft(server, step.uri, step.content), (content) => ({ ...step, uri, content, options }))
  }

  const upload = (
    uri: string,
    { attributes, contentType, data, isText, metadata }: Protocol.UploadContent & { readonly data: Streams.Body },
    call: WriteOptions
  ): Op<Written> =>
    Effect.gen(function* () {
      const server = yield* client.require("upload", call)
      const carriesFiles = Protocol.carriesFiles(server)
      if (!carriesFiles) yield* refuseLoss(uri, metadata, attributes)
      const content = { contentType, metadata, ...(carriesFiles && { attributes, isText }) }
      const input = { uri: ContentUri.format(uri), content, options: toWriteOptions(server, call) }
      return yield* Streams.upload(client, input, data, call)
    })

  const write: Writes["write"] = (uri, draft, call) =>
    Effect.gen(function* () {
      const server = yield* client.require("write", call)
      const { contentType, data, file, metadata } = draft
      if (data.length <= Buffering.threshold || File.holdsFields(uri, contentType, server)) {
        const content = yield* toDraft(server, uri, draft)
        const options = toWriteOptions(server, call)
        return yield* client.call("write", { uri: ContentUri.format(uri), content, options }, call)
      }
      if (file === undefined) {
        const isText = typeof data === "string" || undefined
        return yield* upload(uri, { contentType, metadata, isText, data: Bytes.from(data) }, call)
      }
      const { attributes, bytes } = yield* fileOf(uri, draft)
      return yield* upload(uri, { contentType, metadata, attributes, data: bytes }, call)
    })

  return {
    write,
    writeStream: upload,
    delete: (uri, call) =>
      Effect.flatMap(client.require("delete", call), (server) =>
        client.call("delete", { uri: ContentUri.format(uri), ...toDeleteOptions(server, call) }, call)
      ),
    move: (from, to, { failIfExists, ifRevision, ...call }) => {
      // The store asks an adapter that lacks the capability only if its caller has said `atomic: false`.
      const atomic = describe().capabilities.move
      const input = { from: ContentUri.format(from), to: ContentUri.format(to), ifRevision, failIfExists, atomic }
      return client.call("move", input, call)
    },
    transact: (steps, call) =>
      Effect.gen(function* () {
        const server = yield* client.require("transaction", call)
        const sent = yield* Effect.forEach(steps, (step) => toStep(server, step))
        const results = yield* client.call("transaction", { steps: sent }, call)
        return results.map((each) => (Predicate.hasProperty(each, "uri") ? Reads.toStored(each, server) : each))
      }),
    createDirectory: (folder, call) => Effect.asVoid(client.call("directory", { uri: ContentUri.format(folder) }, call))
  }
}
