import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"

export { Class, Date as DateFromSelf, decodeUnknownSync, Uint8Array as Uint8ArrayFromSelf } from "effect/Schema"
export * from "../../../src/effect/Schema.js"

export const filter = (test: () => boolean) => (schema: Schema.Unknown) => schema.check(Schema.makeFilter(test))

export const optionalWith = (schema: Schema.Boolean, options: { default: () => boolean }) =>
  schema.pipe(
    Schema.withDecodingDefault(Effect.sync(options.default)),
    Schema.withConstructorDefault(Effect.sync(options.default))
  )
