/**
 * Web Storage with typed failures.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type { ContentError } from "../../model/ContentError.js"
import * as Errors from "./Errors.js"

/** `localStorage`, `sessionStorage`, or anything with the same methods. */
export type WebStorage = Pick<Storage, "length" | "key" | "getItem" | "setItem" | "removeItem">

const classify = (thrown: unknown): ContentError => Errors.classify("Web Storage", thrown)

/** Calls on a storage, as an effect. */
export const run = <A>(use: () => A): Effect.Effect<A, ContentError> => Effect.try({ try: use, catch: classify })

/** Makes calls on a storage at once. */
export const attempt = <A>(use: () => A): Either.Either<A, ContentError> => Either.try({ try: use, catch: classify })

/** The page's `localStorage`. Merely naming it throws where the browser denies storage. */
export const local = (): Either.Either<WebStorage, ContentError> =>
  Either.filterOrLeft(
    attempt((): WebStorage | undefined => globalThis.localStorage),
    (storage): storage is WebStorage => typeof storage?.getItem === "function",
    () => Errors.absent("localStorage", "localStorage")
  )
