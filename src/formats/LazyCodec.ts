/**
 * `FileCodec`, loaded on first use. The parsers outweigh the rest of the store, and a page that only writes values needs none.
 */
import * as Effect from "effect/Effect"
import * as Load from "../internal/Load.js"
import type { ContentError } from "../model/ContentError.js"
import type * as FileCodec from "./FileCodec.js"

/** The view and the edit of a file. */
export type Codec = typeof FileCodec

let codec: Codec | undefined

/** The codec, if something has loaded it. */
export const loaded = (): Codec | undefined => codec

/** Loads the codec. */
export const load: Effect.Effect<Codec, ContentError> = /* @__PURE__ */ Effect.suspend(() =>
  codec !== undefined
    ? Effect.succeed(codec)
    : Effect.map(
        Load.load("frontmatter", () => import("./FileCodec.js")),
        (module) => (codec = module)
      )
)
