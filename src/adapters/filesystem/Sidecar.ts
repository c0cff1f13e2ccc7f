/**
 * What a file cannot say about itself: a content type that its name does not imply, and metadata where there is no
 * frontmatter. For `img/a.png` it is kept in `.rex/meta/img/a.png.json`, as an indented envelope.
 */

import * as Either from "effect/Either"
import * as Envelope from "../../formats/Envelope.js"
import * as File from "../../formats/File.js"
import * as Sha256 from "../../internal/Sha256.js"
import * as Bytes from "../../model/Bytes.js"
import type { Constraints } from "../../model/Capabilities.js"
import type { Content, ContentMetadata } from "../../model/Content.js"
import { amend, type ContentError } from "../../model/ContentError.js"
import * as ContentType from "../../model/ContentType.js"
import * as ContentUri from "../../model/ContentUri.js"
import type { Limits } from "../../model/Limits.js"
import * as Metadata from "../../model/Metadata.js"

/** What a sidecar holds. */
export interface Sidecar {
  readonly contentType?: string | undefined
  readonly metadata?: ContentMetadata | undefined
  /** What a move to a name without frontmatter has set aside. */
  readonly frontmatter?: string | undefined
  /** The code page that this frontmatter was in. A body in ASCII does not tell. */
  readonly encoding?: string | undefined
}

/** The folder of all sidecars. */
export const folder = ".rex/meta"

const fitted = (name: string, suffix: string): string =>
  name.length > 80 && Bytes.sizeOf(name + suffix) > 255 ? `${Sha256.hex(Bytes.from(name))}${suffix}` : name + suffix

/** The folder of the sidecars for a folder's entries. A folder `a.json` must not collide with the sidecar of `a`. */
export const folderOf = (uri: string): string =>
  uri === ""
    ? folder
    : [folder, ...uri.split("/").map((name) => fitted(name, /\.json_*$/i.test(name) ? "_" : ""))].join("/")

/** The name of an entry's sidecar in that folder. */
export const nameOf = (uri: string): string => fitted(ContentUri.basename(uri), ".json")

/** Where an entry's sidecar is, from the root. */
export const pathOf = (uri: string): string => `${folderOf(ContentUri.dirname(uri))}/${nameOf(uri)}`

/** The sidecar's bytes, or `undefined` if there is nothing to keep. */
export const encode = (sidecar: Sidecar): Uint8Array | undefined =>
  Object.values(sidecar).every((field) => field === undefined)
    ? undefined
    : Bytes.from(`${JSON.stringify(Envelope.seal(sidecar), null, 2)}\n`)

const check = (value: unknown, limits: Limits): Either.Either<Sidecar, ContentError> => {
  if (!Metadata.isRecord(value)) return Either.left(Envelope.damaged("its value is not an object"))
  const { contentType, metadata } = value
  const frontmatter = typeof value.frontmatter === "string" ? value.frontmatter : undefined
  const encoding = typeof value.encoding === "string" ? value.encoding : undefined
  if (contentType !== undefined && !ContentType.isValid(contentType)) {
    return Either.left(Envelope.damaged("its contentType is not a media type"))
  }
  return metadata === undefined
    ? Either.right({ contentType, frontmatter, encoding })
    : Either.map(Metadata.parse(metadata, limits), (parsed) => ({
        contentType,
        metadata: parsed,
        frontmatter,
        encoding
      }))
}

/** What an entry's sidecar says. No sidecar says nothing. */
export const decode = (
  uri: string,
  bytes: Uint8Array | undefined,
  limits: Limits
): Either.Either<Sidecar, ContentError> =>
  bytes === undefined
    ? Either.right({})
    : Envelope.decode(new TextDecoder().decode(bytes)).pipe(
        Either.flatMap((value) => check(value, limits)),
        Either.mapLeft((error) => amend(error, { uri, message: `In ${pathOf(uri)}: ${error.message}` }))
      )

/** What the name and the sidecar say of a file. In Markdown, the frontmatter takes the metadata's place. */
export interface Label extends Omit<Content, "data">, Pick<Sidecar, "frontmatter" | "encoding"> {}

type Settings = Pick<Constraints, "limits" | "defaultContentType">

const impliedType = (uri: string, { defaultContentType }: Settings): string =>
  ContentType.fromUri(uri) ?? defaultContentType ?? ContentType.binary

/** The label of a file with this sidecar. */
export const toLabel = (
  uri: string,
  bytes: Uint8Array | undefined,
  settings: Settings
): Either.Either<Label, ContentError> =>
  Either.map(decode(uri, bytes, settings.limits), ({ contentType, encoding, frontmatter, metadata }) => ({
    contentType: contentType ?? impliedType(uri, settings),
    metadata: metadata ?? {},
    frontmatter,
    encoding
  }))

/** The sidecar for a label, if one is needed. The old one is kept as it is if it says the same. */
export const fromLabel = (
  uri: string,
  { contentType, encoding, frontmatter, metadata }: Label,
  old: Uint8Array | undefined,
  settings: Settings
): Uint8Array | undefined => {
  const isKept = !File.hasFrontmatter(uri, contentType) && Object.keys(metadata).length > 0
  const wanted: Sidecar = {
    contentType: contentType === impliedType(uri, settings) ? undefined : contentType,
    metadata: isKept ? metadata : undefined,
    frontmatter,
    encoding: frontmatter ? encoding : undefined
  }
  const before = Either.getOrUndefined(toLabel(uri, old, settings))
  const isSame =
    before?.contentType === contentType &&
    before.frontmatter === frontmatter &&
    before.encoding === wanted.encoding &&
    Metadata.equals(before.metadata, wanted.metadata ?? {})
  return isSame ? old : encode(wanted)
}

/** The name of the entry or folder that a name among the sidecars stands for, unless it was too long and is hashed. */
export const ownerOf = (name: string): string | undefined =>
  /^[\da-f]{64}(?:\.json|_)?$/.test(name) ? undefined : name.replace(/\.json$|(?<=\.json_*)_$/i, "")
