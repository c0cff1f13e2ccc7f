/**
 * Effect Schemas for the conventional metadata fields. Each field is optional and others are allowed, so spread
 * `fields` into a Struct of your own to require more.
 */
import * as Schema from "effect/Schema"
import * as Time from "./Timestamp.js"

const { optional, String: Text } = Schema
const Texts = Schema.Array(Text)
const Count = Schema.NonNegativeInt
const Anything = Schema.Record({ key: Text, value: Schema.Unknown })

const Spelt = Text.pipe(Schema.filter((text) => Time.parse(text) !== undefined, { description: "a timestamp" }))

/** A Date, from a Date or from text that spells one. `Schema.Date` takes text only, and an unquoted date is not text. */
export const Timestamp: Schema.Schema<Date, Date | string> = Schema.Union(
  Schema.ValidDateFromSelf,
  Schema.transform(Spelt, Schema.ValidDateFromSelf, {
    decode: (text) => new Date(Time.parse(text) ?? Number.NaN),
    encode: (date) => date.toISOString()
  })
)

/** A name, or a name with more about its bearer. */
export const Person = Schema.Union(
  Text,
  Schema.Struct({ name: Text, email: optional(Text), url: optional(Text), role: optional(Text) })
)

/** A pointer from one entry to another. */
export const Reference = Schema.Struct({
  uri: Text,
  type: Schema.Literal("embed", "link", "dependency"),
  title: optional(Text),
  description: optional(Text)
})

/** The fields that any content may have. */
export const Content = Schema.Struct({
  id: optional(Text),
  slug: optional(Text),
  title: optional(Text),
  description: optional(Text),
  createdAt: optional(Timestamp),
  updatedAt: optional(Timestamp),
  publishedAt: optional(Timestamp),
  expiresAt: optional(Timestamp),
  archivedAt: optional(Timestamp),
  tags: optional(Texts),
  categories: optional(Texts),
  language: optional(Text),
  region: optional(Text),
  author: optional(Person),
  contributors: optional(Schema.Array(Person)),
  status: optional(Schema.Literal("draft", "published", "archived")),
  visibility: optional(Schema.Literal("public", "private", "protected")),
  version: optional(Schema.Union(Text, Schema.Number)),
  draft: optional(Schema.Boolean),
  references: optional(Schema.Array(Reference))
})

/** The fields of `DocumentMetadata`. */
export const Document = Schema.Struct({
  ...Content.fields,
  wordCount: optional(Count),
  readingTime: optional(Schema.NonNegative),
  toc: optional(Schema.Array(Schema.Struct({ level: Schema.Int.pipe(Schema.between(1, 6)), title: Text, id: Text }))),
  excerpt: optional(Text)
})

const visual = { ...Content.fields, width: optional(Count), height: optional(Count), format: optional(Text) }

/** The fields of `ImageMetadata`. */
export const Image = Schema.Struct({
  ...visual,
  alt: optional(Text),
  caption: optional(Text),
  exif: optional(Anything)
})

/** The fields of `VideoMetadata`. */
export const Video = Schema.Struct({
  ...visual,
  duration: optional(Schema.NonNegative),
  frameRate: optional(Schema.Positive),
  codec: optional(Text),
  thumbnail: optional(Text),
  captions: optional(Schema.Array(Schema.Struct({ uri: Text, language: Text })))
})

/** The fields of `DataMetadata`. */
export const Data = Schema.Struct({
  ...Content.fields,
  format: optional(Text),
  schema: optional(Schema.Union(Text, Anything)),
  recordCount: optional(Count),
  fields: optional(Texts),
  source: optional(Text)
})
