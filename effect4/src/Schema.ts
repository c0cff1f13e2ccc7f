import * as Schema from "effect/Schema"
import type * as SchemaAST from "effect/SchemaAST"
import * as SchemaTransformation from "effect/SchemaTransformation"

export type { Codec as Schema } from "effect/Schema"
export {
  Array,
  Boolean,
  Date as ValidDateFromSelf,
  Int,
  Natural as NonNegativeInt,
  Number,
  optional,
  String,
  Struct,
  Unknown
} from "effect/Schema"

export type AnyNoContext = Schema.ConstraintCodec<unknown, unknown>

export const TypeId = "~effect/Schema/Schema"
export type TypeId = typeof TypeId

export const NonNegative = /* @__PURE__ */ Schema.Number.check(/* @__PURE__ */ Schema.isGreaterThanOrEqualTo(0))
export const Positive = /* @__PURE__ */ Schema.Number.check(/* @__PURE__ */ Schema.isGreaterThan(0))

export const Union = <Members extends ReadonlyArray<Schema.Top>>(...members: Members): Schema.Union<Members> =>
  Schema.Union(members)

export const Literal = <const Values extends ReadonlyArray<SchemaAST.LiteralValue>>(
  ...values: Values
): Schema.Literals<Values> => Schema.Literals(values)

export const Record = <K extends Schema.Record.Key, V extends Schema.Top>({
  key,
  value
}: {
  readonly key: K
  readonly value: V
}): Schema.$Record<K, V> => Schema.Record(key, value)

export const between =
  (minimum: number, maximum: number) =>
  (self: Schema.Int): Schema.Int =>
    self.check(Schema.isBetween({ minimum, maximum }))

export const filter =
  (test: (text: string) => boolean, { description }: { readonly description: string }) =>
  (self: Schema.String): Schema.String =>
    self.check(Schema.makeFilter(test, { expected: description }))

export const transform = <From, To>(
  from: Schema.Codec<From>,
  to: Schema.Codec<To>,
  ways: { readonly decode: (from: From) => To; readonly encode: (to: To) => From }
): Schema.Codec<To, From> => from.pipe(Schema.decodeTo(to, SchemaTransformation.transform(ways)))
