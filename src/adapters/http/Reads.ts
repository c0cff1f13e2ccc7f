/**
 * The Http driver's reads, from a ReX server or from a server of plain files.
 */
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import * as File from "../../formats/File.js"
import * as Options from "../../internal/Options.js"
import * as Bytes from "../../model/Bytes.js"
import type { Constraints } from "../../model/Capabilities.js"
import { amend, type ContentError, type ErrorJson } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Failure from "../../model/Failure.js"
import * as Derive from "../common/Derive.js"
import * as Files from "../common/Files.js"
import type { CallOptions, Derivable, Essentials, Extras, ReadOptions, Stored } from "../Driver.js"
import type * as Client from "./Client.js"
import * as Errors from "./Errors.js"
import * as Protocol from "./Protocol.js"
import type { ServerDescription } from "./Remote.js"
import * as StaticFiles from "./StaticFiles.js"
import * as Streams from "./Streams.js"
import type { Transport } from "./Transport.js"
import * as WireFile from "./WireFile.js"

/** The calls that change nothing. */
export interface Reads extends Pick<Essentials, "read" | "list">, Derivable, Pick<Extras, "readStream"> {}

type Op<A> = Effect.Effect<A, ContentError>

const canonical = <A extends { uri: string }>(value: A): A => Object.assign(value, { uri: Protocol.toPath(value.uri) })

const toError = (json: ErrorJson): ContentError =>
  amend(Errors.revive(json), { uri: json.uri && Protocol.toPath(json.uri) })

/** The format to ask this server for. */
export const formatFor = (server: ServerDescription, format: ReadOptions["format"]): Protocol.Format | undefined =>
  format === "source" && Protocol.carriesFiles(server) ? "file" : format

/** An entry that a server sent, as a driver gives it. */
export const toStored = ({ file, ...entry }: Protocol.WireEntry, rules: File.Rules): Stored => {
  const stored = canonical(entry)
  return file === undefined || file.isRendered
    ? stored
    : Files.withFile(stored, WireFile.decode(stored.uri, file, stored, rules))
}

/** The reads. */
export const make = (transport: Transport, client: Client.Client, constraints: Constraints): Reads => {
  const files = StaticFiles.make(transport, constraints)

  const byKind = <A>(call: CallOptions, onRex: (server: ServerDescription) => Op<A>, onStatic: () => Op<A>): Op<A> =>
    Effect.flatMap(client.detect(call), (server) => (server === "static" ? onStatic() : onRex(server)))

  const read: Reads["read"] = (uri, call) =>
    byKind(
      call,
      (server) => {
        const input = {
          uri: ContentUri.format(uri),
          format: formatFor(server, call.format),
          version: call.version,
          noCache: call.noCache ? ("true" as const) : undefined,
          maxAge: call.maxAge === undefined ? undefined : String(Options.maxAgeMillis(call.maxAge) / 1000)
        }
        return Effect.map(client.call("read", input, call), (entry) => toStored(entry, server))
      },
      () => files.read(uri, call)
    )

  return {
    read,
    stat: (uri, call) =>
      byKind(
        call,
        (server) => {
          const withAttributes = call.withAttributes && Protocol.carriesFiles(server) ? "true" : undefined
          return Effect.map(client.call("stat", { uri: ContentUri.format(uri), withAttributes }, call), canonical)
        },
        () => Effect.map(files.read(uri, call), Derive.toStat)
      ),
    exists: (uri, call) =>
      byKind(
        call,
        () => client.call("exists", { uri: ContentUri.format(uri) }, call),
        () => files.exists(uri, call)
      ),
    list: (folder, call) =>
      Effect.flatMap(client.require("list", call), (server) => {
        const failIfNotFound = call.failIfNotFound && Protocol.carriesFiles(server) ? "true" : undefined
        const uris = client.call("list", { pattern: Protocol.below(folder), failIfNotFound }, call)
        return Effect.map(uris, (all) => all.map(Protocol.toPath))
      }),
    scan: (pattern, call) =>
      Stream.fromIterableEffect(
        Effect.map(client.call("scan", { pattern: pattern.source }, call), ({ entries, errors }) =>
          [...entries.map(canonical), ...errors.map(toError)].filter(({ uri = "" }) => pattern.matches(uri))
        )
      ),
    query: ({ limit, offset, pattern, query }, call) =>
      Effect.map(client.call("query", { ...query, pattern: pattern.source, limit, offset }, call), (page) => ({
        entries: page.entries.map(canonical),
        total: page.total,
        errors: page.errors.map(toError)
      })),
    readStream: (uri, call) =>
      Stream.unwrap(
        Effect.map(client.detect(call), (server) =>
          // A plain GET gives Markdown with its frontmatter, and a static server's tags are no revisions.
          server !== "static" && !File.holdsFields(uri, undefined, server)
            ? Streams.download(transport)(uri, call)
            : Stream.fromEffect(
                Effect.flatMap(read(uri, { authentication: call.authentication, format: "bytes" }), (entry) =>
                  (call.ifRevision ?? entry.revision) === entry.revision
                    ? Effect.succeed(Bytes.from(entry.data).subarray(call.range?.start, call.range?.end))
                    : Effect.fail(Failure.stale(uri))
                )
              )
        )
      )
  }
}
