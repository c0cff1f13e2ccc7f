/**
 * The calls that change something.
 */
import * as Effect from "effect/Effect"
import * as File from "../../formats/File.js"
import * as Bytes from "../../model/Bytes.js"
import type { ContentError } from "../../model/ContentError.js"
import type { Essentials, Extras } from "../Driver.js"
import type { Client } from "./Client.js"
import * as Commit from "./Commit.js"
import type { Objects } from "./Objects.js"
import * as PrepareWrite from "./PrepareWrite.js"
import * as WriteStream from "./WriteStream.js"

/** What writing depends on. */
export interface Settings extends PrepareWrite.Settings, WriteStream.Settings {
  /** Called after each change, and after each attempt that may have been one. */
  readonly onChange: (uri: string) => void
}

/** The writing half of the driver. */
export const make = (
  client: Client,
  objects: Objects,
  settings: Settings
): Pick<Essentials, "write" | "delete"> & Pick<Extras, "writeStream"> => {
  const prepare = PrepareWrite.make(client, objects, settings)
  const commit = Commit.make(client, settings.server, prepare.head)
  const writeStream = WriteStream.make(client, prepare, commit, settings)

  const changing = <A>(uri: string, change: Effect.Effect<A, ContentError>): typeof change =>
    Effect.ensuring(
      change,
      Effect.sync(() => settings.onChange(uri))
    )

  return {
    write: (uri, draft, options) => {
      const { contentType, data } = draft
      const attempt = Effect.flatMap(prepare.write(uri, draft, options), ({ file, target }) => {
        const isText =
          typeof data === "string" && !File.hasFrontmatter(uri, contentType) && Bytes.equals(file.bytes, data)
        return commit.put(target, file, isText)
      })
      return changing(uri, commit.change(options, attempt))
    },
    writeStream: (uri, content, options) => changing(uri, writeStream(uri, content, options)),
    delete: (uri, { ifRevision }) => {
      const attempt = Effect.gen(function* () {
        const before = yield* prepare.head(uri)
        if (before === undefined && ifRevision === undefined) return false
        return yield* commit.remove(yield* prepare.checkConditions(uri, before, { ifRevision }))
      })
      return changing(uri, commit.change({ ifRevision }, attempt))
    }
  }
}
