/**
 * What a file cannot say about itself: a content type that its name does not imply, and metadata where there is no
 * frontmatter. For `img/a.png` it is kept in `.rex/meta/img/a.png.json`, as an indented envelope.
 */

import * as Either from "effect/Either"
import * as Beside from "../../formats/Beside.js"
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
  /** Set if the metadata counts although the file is Markdown. Otherwise only its frontmatter does. */
  readonly isBeside?: true | undefined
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
const encode = (sidecar: Sidecar): Uint8Array | undefined =>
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
        ...(value.isBeside === true && { isBeside: true as const }),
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

/** What the name and the sidecar say of a file. If the file holds its own fields, the others are in `sidecar`. */
export interface Label extends Omit<Content, "data">, Pick<File.Attributes, "frontmatter" | "encoding" | "sidecar"> {}

type Settings = Pick<Constraints, "limits" | "defaultContentType" | "formats">

const impliedType = (uri: string, { defaultContentType, formats }: Settings): string =>
  File.impliedType(uri, { formats }) ?? defaultContentType ?? ContentType.binary

/** The label of a file that has no sidecar. */
export const labelByName = (uri: string, settings: Settings): Label => ({
  contentType: impliedType(uri, settings),
  metadata: {},
  frontmatter: undefined,
  encoding: undefined
})

/** The label of a file with this sidecar. */
export const toLabel = (
  uri: string,
  bytes: Uint8Array | undefined,
  settings: Settings
): Either.Either<Label, ContentError> =>
  Either.map(decode(uri, bytes, settings.limits), (found) => {
    const { encoding, frontmatter, isBeside, metadata } = found
    const contentType = File.typeOf(uri, found.contentType ?? impliedType(uri, settings), settings)
    const label = { contentType, metadata: {}, frontmatter, encoding }
    if (metadata === undefined) return label
    if (!File.holdsFields(uri, contentType, settings)) return { ...label, metadata }
    return isBeside || !File.hasFrontmatter(uri, contentType) ? { ...label, ...Beside.set({}, metadata) } : label
  })

const fieldsOf = (uri: string, label: Label, settings: Settings): ContentMetadata =>
  File.holdsFields(uri, label.contentType, settings) ? Beside.get(label) : label.metadata

/** The sidecar for a label, if one is needed. The old one is kept as it is if it says the same. */
export const fromLabel = (
  uri: string,
  label: Label,
  old: Uint8Array | undefined,
  settings: Settings
): Uint8Array | undefined => {
  const { contentType, encoding, frontmatter } = label
  const metadata = fieldsOf(uri, label, settings)
  const isKept = Object.keys(metadata).length > 0
  const wanted: Sidecar = {
    contentType: contentType === impliedType(uri, settings) ? undefined : contentType,
    metadata: isKept ? metadata : undefined,
    isBeside: (isKept && File.hasFrontmatter(uri, contentType)) || undefined,
    frontmatter,
    encoding: frontmatter ? encoding : undefined
  }
  const before = Either.getOrUndefined(toLabel(uri, old, settings))
  const isSame =
    before?.contentType === contentType &&
    before.frontmatter === frontmatter &&
    before.encoding === wanted.encoding &&
    Metadata.equals(fieldsOf(uri, before, settings), wanted.metadata ?? {})
  return isSame ? old : encode(wanted)
}

/** The name of the entry or folder that a name among the sidecars stands for, unless it was too long and is hashed. */
export const ownerOf = (name: string): string | undefined =>
  /^[\da-f]{64}(?:\.json|_)?$/.test(name) ? undefined : name.replace(/\.json$|(?<=\.json_*)_$/i, "")
