/**
 * The LocalStorage adapter's options, and what it can do with them.
 */
import * as Either from "effect/Either"
import type { Description } from "../../../model/Capabilities.js"
import * as ContentAdapter from "../../ContentAdapter.js"
import type * as CommonOptions from "../../common/CommonOptions.js"
import type { Traits } from "../../Driver.js"
import * as WebStorage from "../WebStorage.js"

/** The LocalStorage adapter's options. */
export interface LocalStorageOptions extends CommonOptions.CommonOptions {
  /** What the adapter's keys start with. `rex:` by default. */
  readonly keyPrefix?: string | undefined
  /** Another name for `keyPrefix`. */
  readonly prefix?: string | undefined
  /** `localStorage` by default. */
  readonly storage?: WebStorage.WebStorage | undefined
  /** No other tab writes these keys, so conditional writes and `update` are safe. True for `sessionStorage`. */
  readonly exclusive?: boolean | undefined
}

const isSession = (storage: unknown): boolean =>
  storage !== undefined && storage === Either.getOrUndefined(WebStorage.attempt(() => globalThis.sessionStorage))

/** What is known of the adapter before it starts. */
export const traits = ({ exclusive, storage }: LocalStorageOptions): Traits => ({
  name: "LocalStorage",
  schemes: ["localstorage"],
  capabilities:
    (exclusive ?? isSession(storage))
      ? ["files", "watch", "persistence", "conditionalWrites", "conditionalDeletes"]
      : ["files", "watch", "persistence"]
})

/** What the adapter can do with these options. */
export const describe = (options: LocalStorageOptions = {}): Description =>
  ContentAdapter.describe(traits(options), options)
