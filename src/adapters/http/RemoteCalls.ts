/**
 * The `Remote` service over a client. It sits beside the driver, so it applies `basePath` and `readOnly` by itself.
 */

import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as File from "../../formats/File.js"
import * as Eithers from "../../internal/Eithers.js"
import * as Options from "../../internal/Options.js"
import type { Constraints } from "../../model/Capabilities.js"
import { amend, type ContentError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Filter from "../../model/Filter.js"
import * as Pattern from "../../model/Pattern.js"
import * as Guard from "../common/Guard.js"
import type { Stored } from "../Driver.js"
import type * as Client from "./Client.js"
import * as Errors from "./Errors.js"
import * as Protocol from "./Protocol.js"
import * as Reads from "./Reads.js"
import type * as Remote from "./Remote.js"

/** In source form, Markdown always has a `source`, and the data of any other file is its bytes. */
const inSourceForm = (sent: Protocol.WireEntry, rules: File.Rules): Stored => {
  const entry = Reads.toStored({ ...sent, file: sent.file && { ...sent.file, isRendered: false } }, rules)
  return entry.file === undefined || File.holdsFields(entry.uri, entry.contentType, rules)
    ? entry
    : { ...entry, data: entry.file.bytes.slice() }
}

/** The server's operations on the entries below `root`. `invalidate` is told of each path that one of them changes. */
export const make = (
  client: Client.Client,
  root: string,
  { limits, readOnly }: Constraints,
  invalidate: (path: string) => void
): Remote.Service => {
  const join = (path: string): string => [root, path].filter(Boolean).join("/")
  const outer = (uri: string): Either.Either<string, ContentError> =>
    Either.map(ContentUri.parse(uri, limits), (path) => ContentUri.format(join(path)))
  const inner = (uri: string): string =>
    ContentUri.format(Protocol.toPath(uri).slice(root === "" ? 0 : root.length + 1))
  const local = <A extends { readonly uri: string }>(value: A): A => ({ ...value, uri: inner(value.uri) })

  const at = <Name extends "history" | "version" | "diff" | "restore" | "backlinks" | "server">(
    name: Name,
    uri: string,
    more?: Omit<Protocol.Input<Name>, "uri">
  ): Effect.Effect<Protocol.Output<Name>, ContentError> =>
    Effect.flatMap(Eithers.toEffect(outer(uri)), (uri) =>
      client.call(name, { ...more, uri } as Protocol.Input<Name>, {})
    )

  return {
    describe: (uri) =>
      Effect.map(
        uri === undefined
          ? client.call("server", { uri: ContentUri.format(root) || undefined }, {})
          : at("server", uri),
        (description) => ({ ...description, writable: description.writable && !readOnly })
      ),
    revisions: (folder = "") =>
      Eithers.toEffect(ContentUri.parseFolder(folder, limits)).pipe(
        Effect.flatMap((path) => client.call("revisions", { pattern: Protocol.below(join(path)) }, {})),
        Effect.map((receipts) => receipts.map(local))
      ),
    readMany: (uris, options = {}) =>
      Effect.gen(function* () {
        const { format } = yield* Eithers.toEffect(
          Options.check("readMany", options, { format: Options.oneOf("bytes", "source") })
        )
        const wanted = yield* Eithers.toEffect(Either.all(uris.map(outer)))
        const found: Array<Stored | ContentError> = []
        while (found.length < wanted.length) {
          const next = wanted.slice(found.length, found.length + Protocol.batchSize)
          const server = yield* client.require("batch", {})
          const items = yield* client.call("batch", { uris: next, format: Reads.formatFor(server, format) }, {})
          if (items.length === 0) return yield* Errors.invalidReply()
          for (const item of items) {
            found.push(
              "entry" in item
                ? local(inSourceForm(item.entry, server))
                : amend(Errors.revive(item.error), { uri: uris[found.length] })
            )
          }
        }
        return found
      }),
    search: (text, options = {}) =>
      Effect.gen(function* () {
        // An invalid filter may not survive being sent as JSON, so it is checked here.
        if (options.metadata !== undefined) yield* Eithers.toEffect(Filter.parse(options.metadata, limits))
        const { source } = yield* Eithers.toEffect(Pattern.parse(options.pattern, limits))
        const pattern = root === "" ? source : `${Pattern.literal(root)}/${Protocol.toPath(source)}`
        return (yield* client.call("search", { ...options, text, pattern }, {})).map(local)
      }),
    getVersions: (uri) => at("history", uri),
    getVersion: (uri, id) => Effect.map(at("version", uri, { id }), local),
    diff: (uri, from, to) => at("diff", uri, { from, to }),
    restore: (uri, id, options) =>
      readOnly
        ? Effect.fail(Guard.readOnly("Http", uri))
        : at("restore", uri, { ...options, id }).pipe(
            Effect.ensuring(
              Effect.ignore(Effect.map(Eithers.toEffect(outer(uri)), (path) => invalidate(Protocol.toPath(path))))
            ),
            Effect.map(local)
          ),
    getBacklinks: (uri) =>
      Effect.map(at("backlinks", uri), (uris) =>
        uris.filter((each) => ContentUri.isWithin(Protocol.toPath(each), root)).map(inner)
      )
  }
}
