/**
 * Media types: which one a name implies, and which ones are text.
 */
import * as ContentUri from "./ContentUri.js"

/** The type of data that nothing is known about. */
export const binary = "application/octet-stream"

// A folder records an entry's type only where it differs from the one here, so this table is part of the stored format,
// and may not shift with a dependency. Each word is a subtype, with its extensions if they are spelt otherwise.
const subtypes = {
  text: `markdown=md,markdown mdx plain=txt,text,log,ini,conf html=html,htm css csv tab-separated-values=tsv
    javascript=js,mjs,cjs jsx typescript=ts,mts,cts tsx x-scss=scss less yaml=yaml,yml calendar=ics vcard=vcf vtt
    asciidoc=adoc x-rst=rst`,
  image: `png apng jpeg=jpg,jpeg gif webp avif heic heif jxl bmp tiff=tif,tiff svg+xml=svg x-icon=ico`,
  audio: `mpeg=mp3 mp4=m4a aac flac wav ogg=ogg,oga,opus webm=weba midi=mid,midi`,
  video: `mp4=mp4,m4v webm ogg=ogv quicktime=mov mpeg=mpg,mpeg x-matroska=mkv`,
  font: `woff woff2 ttf otf`,
  model: `gltf+json=gltf gltf-binary=glb`,
  application: `json=json,map json5 ld+json=jsonld geo+json=geojson manifest+json=webmanifest x-ndjson=ndjson,jsonl toml
    xml=xml,xsl rss+xml=rss atom+xml=atom xhtml+xml=xhtml sql x-sh=sh pdf rtf epub+zip=epub wasm zip gzip=gz x-tar=tar
    octet-stream=bin`
}

let byExtension: ReadonlyMap<string, string> | undefined

const tabulate = (): ReadonlyMap<string, string> =>
  new Map(
    Object.entries(subtypes).flatMap(([type, words]) =>
      words.split(/\s+/).flatMap((word) => {
        const [subtype = "", extensions = subtype] = word.split("=")
        return extensions.split(",").map((extension) => [extension, `${type}/${subtype}`] as const)
      })
    )
  )

/** The type that a path's extension implies, in any letter case. */
export const fromUri = (path: string): string | undefined => {
  byExtension ??= tabulate()
  return isAppleDouble(path) ? undefined : byExtension.get(ContentUri.extension(path))
}

/** Whether a name is like `._a.md`, in which macOS keeps the attributes of `a.md` on a foreign disk. */
export const isAppleDouble = (path: string): boolean => path.startsWith("._", path.lastIndexOf("/") + 1)

/** The type in lower case and without its parameters. */
export const essence = (contentType: string): string => {
  const end = contentType.indexOf(";")
  return (end < 0 ? contentType : contentType.slice(0, end)).trim().toLowerCase()
}

/** Whether a value is a media type, and so is safe in a header. */
export const isValid = (value: unknown): value is string =>
  typeof value === "string" && value.length <= 255 && /^[\w!#$&^.+-]+\/[\w!#$&^.+-]+(?: *;[ -~]*)?$/.test(value)

/** Whether data of this type reads as a string. */
export const isText = (contentType: string): boolean =>
  contentType.startsWith("text/") ||
  /^text\/|[/+](?:json|xml|yaml|toml)$|^application\/(?:javascript|json5|x-ndjson|x-yaml|x-sh|sql)$/.test(
    essence(contentType)
  )

/** Whether data of this type is JSON. */
export const isJson = (contentType: string): boolean => /[/+]json$/.test(essence(contentType))

/** Whether this is a type of Markdown. */
export const isMarkdown = (contentType: string): boolean => /^text\/(?:x-)?(?:markdown|mdx)$/.test(essence(contentType))

/** Whether a type is the wanted one, or falls under a wildcard such as `image/*`. */
export const matches = (contentType: string, wanted: string): boolean => {
  const range = essence(wanted)
  const type = essence(contentType)
  return range === "*/*" || (range.endsWith("/*") ? type.startsWith(range.slice(0, -1)) : type === range)
}
