/**
 * What the indexes make of a file, on any thread. Only the plain case is done here: a small file of well-formed UTF-8 with
 * well-formed frontmatter. The store reads every other, and gives its error.
 */
import { isAscii, isUtf8, transcode } from "node:buffer"
import * as Fs from "node:fs"
import * as Either from "effect/Either"
import * as Disk from "../../adapters/filesystem/Disk.js"
import * as FileSnapshot from "../../adapters/filesystem/FileSnapshot.js"
import * as File from "../../formats/File.js"
import * as HeaderBytes from "../../formats/frontmatter/HeaderBytes.js"
import * as Reader from "../../formats/frontmatter/Reader.js"
import * as Text from "../../formats/Text.js"
import type { Constraints } from "../../model/Capabilities.js"
import type { ContentMetadata } from "../../model/Content.js"
import * as ContentType from "../../model/ContentType.js"
import type { Digest } from "../../plugins/references/Digests.js"
import type { NameTest } from "../../plugins/references/NameTest.js"
import type { Document } from "../../plugins/search/Documents.js"

/** What each job makes. */
export interface Results {
  readonly search: Document
  readonly links: Digest
  /** A digest that may lack its links. */
  readonly fields: Digest
}

/** The name of a job. */
export type Name = keyof Results

/** What decides how a folder's files are read. */
export type Settings = Pick<Constraints, "limits" | "formats" | "defaultContentType">

/** A file with no sidecar. */
export type Item = readonly [uri: string, path: string]

/** What was made of a well-formed file. It has no fingerprint if the file had changed too recently for one to be reliable. */
export interface Row<A> {
  readonly uri: string
  readonly fingerprint: string | undefined
  readonly value: A
}

interface Entry {
  readonly uri: string
  readonly contentType: string
  readonly metadata: ContentMetadata
  /** The whole file and its body, if the job wants the text. The next file takes their place. */
  readonly source: Buffer | undefined
  readonly body: Buffer | undefined
}

interface Job<A> {
  readonly wantsText: (uri: string, contentType: string) => boolean
  readonly make: (entry: Entry) => A
}

const search = async (): Promise<Job<Document>> => {
  const Documents = await import("../../plugins/search/Documents.js")
  return {
    wantsText: (_, contentType) => ContentType.isText(contentType) && !contentType.startsWith("image/"),
    make: (entry) => Documents.make(entry.uri, entry, entry.body ?? "")
  }
}

/** For well-formed UTF-8, `transcode` is twice as fast as `toString`. */
const textOf = (source: Buffer): string =>
  isAscii(source) ? source.toString("latin1") : transcode(source, "utf8", "utf16le").toString("utf16le")

const links = async ({ formats }: Settings, isParsing: boolean): Promise<Job<Digest>> => {
  const [Digests, Mentions] = await Promise.all([
    import("../../plugins/references/Digests.js"),
    import("../../plugins/references/Mentions.js")
  ])
  return {
    wantsText: (uri, contentType) =>
      ContentType.isText(contentType) || Mentions.hasLinks(uri, contentType, { formats }),
    make: ({ contentType, metadata, source, uri: path }) => {
      if (!isParsing && source !== undefined && ContentType.isMarkdown(contentType)) return Digests.unparsed(metadata)
      const text = Mentions.hasLinks(path, contentType, { formats }) ? source && textOf(source) : undefined
      return Digests.withoutWords({ path, contentType, metadata, formats, text })
    }
  }
}

/** Search takes no more characters than this of an entry. */
const maxBytes = 1_000_000

/** UTF-16 can pass for UTF-8, but for its zeros. */
const isPlain = (source: Buffer): boolean => !source.includes(0) && !Text.markedForm(source).bom && isUtf8(source)

/** Gives the function that tests the text of a file. One that is not the plain case passes. */
export const tester = (test: NameTest): ((path: string) => boolean) => {
  const buffer = Buffer.allocUnsafeSlow(maxBytes)
  return (path) => {
    try {
      const source = Disk.using(Disk.open(path), (descriptor) => Disk.fill(descriptor, buffer)) as Buffer
      return source.length === maxBytes || !isPlain(source) || test(source.toString("latin1"))
    } catch {
      return true
    }
  }
}

/** Loads a job's code, and gives the function that does it for some files. It leaves out those that it cannot do. */
export const load = async <N extends Name>(
  name: N,
  settings: Settings
): Promise<(items: ReadonlyArray<Item>) => Array<Row<Results[N]>>> => {
  const job = (await (name === "search" ? search() : links(settings, name === "links"))) as Job<Results[N]>
  const { defaultContentType = ContentType.binary, limits } = settings
  const buffer = Buffer.allocUnsafeSlow(Math.min(maxBytes, limits.entryBytes))

  const entryOf = (uri: string, descriptor: number, size: number): Entry | undefined => {
    const contentType = File.typeOf(uri, File.impliedType(uri, settings) ?? defaultContentType, settings)
    const format = File.formatOf(uri, contentType, settings)
    if (!job.wantsText(uri, contentType)) {
      return format === "plain" ? { uri, contentType, metadata: {}, source: undefined, body: undefined } : undefined
    }
    if (format === "data" || size > buffer.length) return undefined
    const source = Disk.fill(descriptor, buffer.subarray(0, size)) as Buffer
    if (!isPlain(source)) return undefined
    const head = format === "plain" ? "none" : HeaderBytes.find(source, true)
    if (typeof head === "string") return { uri, contentType, metadata: {}, source, body: source }
    const metadata = Either.getOrUndefined(Reader.read(head.text, head.block, limits))
    return metadata && { uri, contentType, metadata, source, body: source.subarray(Buffer.byteLength(head.text)) }
  }

  const read = ([uri, path]: Item) => {
    try {
      return Disk.using(Disk.open(path), (descriptor) => {
        // Stat before reading, so that an edit during the read changes the fingerprint.
        const stats = Fs.fstatSync(descriptor)
        const fingerprint = FileSnapshot.millisUntilReliable(stats) < 0 ? FileSnapshot.fingerprint(stats) : undefined
        return { fingerprint, entry: stats.isFile() ? entryOf(uri, descriptor, stats.size) : undefined }
      })
    } catch {
      return undefined
    }
  }

  return (items) =>
    items.flatMap((item) => {
      const { entry, fingerprint } = read(item) ?? {}
      return entry ? { uri: entry.uri, fingerprint, value: job.make(entry) } : []
    })
}
