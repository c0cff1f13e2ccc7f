/**
 * What the compiler knows of a collection, all of it derived from the schema.
 */
import type { StandardSchemaV1 } from "@standard-schema/spec"
import type * as Schema from "effect/Schema"
import type { ContentSchema } from "../../formats/Validator.js"
import type { Change, ContentMetadata, Data, Summary } from "../../model/Content.js"
import type { ContentError } from "../../model/ContentError.js"
import type { Paging } from "../../model/Query.js"
import type { UpdateOptions, WriteOptions } from "../CallerOptions.js"

/** Which entries belong to a collection, and what they hold. */
export interface CollectionOptions<S> {
  readonly pattern: string
  /** A schema for the metadata, or `{ metadata, data }` with one for each. */
  readonly schema: S & ContentSchema
}

type Typed = { readonly [Schema.TypeId]: unknown } | StandardSchemaV1

type Part<S, Name extends "metadata" | "data"> = S extends Typed
  ? Name extends "metadata"
    ? S
    : undefined
  : Name extends keyof S
    ? S[Name]
    : undefined

/** A Standard Schema cannot encode, so it is written on its input side. A JSON Schema has no static type. */
type Infer<S, Side extends "input" | "output", Untyped> = S extends { readonly [Schema.TypeId]: unknown; Type: infer A }
  ? A
  : S extends StandardSchemaV1
    ? NonNullable<S["~standard"]["types"]>[Side]
    : Untyped

type DataOn<S, Side extends "input" | "output"> =
  Part<S, "data"> extends undefined ? Data : Infer<Part<S, "data">, Side, unknown>

/** The metadata as the schema decodes it. */
export type MetadataOf<S> = Infer<Part<S, "metadata">, "output", ContentMetadata>

/** The data as the schema decodes it, or text or bytes if it has no schema. */
export type DataOf<S> = DataOn<S, "output">

/** Decoded content. */
export interface CollectionContent<S> {
  data: DataOf<S>
  contentType: string
  metadata: MetadataOf<S>
}

/** A decoded entry without its data. */
export interface CollectionSummary<S> extends Omit<Summary, "metadata"> {
  metadata: MetadataOf<S>
}

/** A decoded entry. */
export interface CollectionEntry<S> extends CollectionSummary<S>, CollectionContent<S> {
  revision: string
}

/** What `put` takes. Without `metadata`, the entry keeps its own. */
export interface CollectionInput<S> {
  readonly data: DataOn<S, "input">
  readonly contentType?: string | undefined
  readonly metadata?: Infer<Part<S, "metadata">, "input", ContentMetadata> | undefined
}

/** What `update`'s function answers with. A part that it leaves out is kept. */
export interface CollectionEdit<S> {
  readonly data?: CollectionInput<S>["data"] | DataOf<S> | undefined
  readonly contentType?: string | undefined
  readonly metadata?: CollectionInput<S>["metadata"] | MetadataOf<S>
}

/** A change to an entry. If the entry now breaks the schema, it has `error` in place of `content`. */
export interface CollectionChange<S> extends Omit<Change, "content"> {
  content?: CollectionContent<S>
  error?: ContentError
}

type Own = "format" | "schema" | "validate" | "mergeMetadata"

/** Options of a collection's `put`. */
export interface CollectionPutOptions extends Omit<WriteOptions, Own> {}

/** Options of a collection's `update`. */
export interface CollectionUpdateOptions extends Omit<UpdateOptions, Own> {}

/** A value that is compared whole, such as a Date or a URL. */
type Leaf = string | number | boolean | bigint | null | undefined | { toJSON(): unknown }

/** Each dotted path into `A`. A schema may be recursive, so paths end after six segments. */
export type Path<A, Depth extends ReadonlyArray<0> = []> = Depth["length"] extends 6
  ? never
  : unknown extends A
    ? string
    : A extends Leaf | ((...args: never) => unknown)
      ? never
      : A extends ReadonlyArray<infer Item>
        ? `${number}` | `${number}.${Path<Item, [...Depth, 0]>}`
        : { [Key in keyof A & string]: Key | `${Key}.${Path<A[Key], [...Depth, 0]>}` }[keyof A & string]

type Child<A, Key> = unknown extends A
  ? unknown
  : A extends ReadonlyArray<infer Item>
    ? Item
    : Key extends keyof A
      ? A[Key]
      : never

type At<A, P> = P extends keyof A
  ? A[P]
  : P extends `${infer Head}.${infer Rest}`
    ? At<Child<A, Head>, Rest>
    : Child<A, P>

/** Text that spells a time compares with a Date. */
type Operand<A> = A extends Date ? Date | string : A
type Ordered<A> = unknown extends A
  ? string | number | Date
  : A extends string | Date
    ? string | Date
    : A extends number | bigint
      ? number
      : Extract<A, { toJSON(): unknown }>
type Contained<A> = unknown extends A ? unknown : A extends ReadonlyArray<infer Item> ? Operand<Item> : Textual<A>
type Textual<A> = unknown extends A ? string : A extends string ? string : never

/** Tests on a field of type `A`. All that are given must hold. */
export interface FieldOperators<A> {
  readonly $eq?: Operand<A>
  readonly $ne?: Operand<A>
  readonly $gt?: Ordered<A>
  readonly $gte?: Ordered<A>
  readonly $lt?: Ordered<A>
  readonly $lte?: Ordered<A>
  readonly $in?: ReadonlyArray<Operand<A>>
  readonly $nin?: ReadonlyArray<Operand<A>>
  readonly $contains?: Contained<A>
  readonly $exists?: boolean
  readonly $startsWith?: Textual<A>
  readonly $not?: FieldOperators<A>
}

type Test<A> = Operand<A> | FieldOperators<A>

/** Maps the fields and dotted paths of `A` to values or to operators. */
export type FieldFilter<A> = { readonly [P in Path<A>]?: Test<Exclude<At<A, P>, undefined>> } & {
  readonly $and?: ReadonlyArray<FieldFilter<A>>
  readonly $or?: ReadonlyArray<FieldFilter<A>>
  readonly $not?: FieldFilter<A>
}

/** A query on the decoded metadata, so a field that is filled in by a default matches too. */
export interface CollectionQuery<S> extends Omit<Paging, "sortBy"> {
  /** Narrows the collection's own pattern. */
  readonly pattern?: string | undefined
  readonly contentType?: string | ReadonlyArray<string> | undefined
  readonly metadata?: FieldFilter<MetadataOf<S>> | undefined
  readonly sortBy?: "name" | "createdAt" | "updatedAt" | "size" | `metadata.${Path<MetadataOf<S>>}` | undefined
}
