/**
 * Content in Web Storage: one envelope for each entry, under a prefix that keeps it apart from the page's other keys.
 *
 * Each tab reads its own copy of `localStorage`, which the browser brings up to date a moment later. No lock changes
 * that, so a condition cannot hold between tabs, and the adapter takes conditions only as the sole writer.
 */

import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type * as Layer from "effect/Layer"
import * as Eithers from "../../../internal/Eithers.js"
import * as Options from "../../../internal/Options.js"
import type { Constraints } from "../../../model/Capabilities.js"
import type { ContentError } from "../../../model/ContentError.js"
import * as Failure from "../../../model/Failure.js"
import * as ContentAdapter from "../../ContentAdapter.js"
import * as CommonOptions from "../../common/CommonOptions.js"
import type { Driver } from "../../Driver.js"
import * as PerKey from "../../keyvalue/PerKey.js"
import * as WebStorage from "../WebStorage.js"
import * as WebStorageHandle from "../WebStorageHandle.js"
import { describe, type LocalStorageOptions, traits } from "./LocalStorageOptions.js"

export { describe, type LocalStorageOptions }

const prefixRule: Options.Rule = {
  expected: "a string that is not empty",
  test: (value) => typeof value === "string" && value !== ""
}

/** The rules for the options. */
export const rules: Options.Rules<LocalStorageOptions> = {
  ...CommonOptions.rules,
  keyPrefix: prefixRule,
  prefix: prefixRule,
  storage: {
    expected: "a Web Storage, such as sessionStorage",
    test: (value) =>
      ["key", "getItem", "setItem", "removeItem"].every((method) => typeof Object(value)[method] === "function")
  },
  exclusive: Options.boolean
}

const makeDriver = (storage: WebStorage.WebStorage, prefix: string, constraints: Constraints): Omit<Driver, "name"> => {
  const handle = WebStorageHandle.open(storage)
  // No path holds a control character, so the prefixes `app` and `app2` cannot claim each other's keys.
  const start = `${prefix}\u001f`
  const uriOf = (key: string | null): string | undefined =>
    key?.startsWith(start) ? key.slice(start.length) : undefined

  const get = (uri: string): string | undefined => storage.getItem(start + uri) ?? undefined
  const texts: PerKey.Texts = {
    get: (uri) => WebStorage.run(() => get(uri)),
    // Nothing else in the page runs between the read and the write.
    modify: (uri, decide) =>
      Effect.flatMap(
        WebStorage.run(() =>
          Either.map(decide(get(uri)), ({ result, update }) => {
            if (update !== undefined) handle.set(start + uri, update.text ?? null)
            return result
          })
        ),
        Eithers.toEffect
      )
  }
  const uris = (): Array<string> =>
    Array.from({ length: storage.length }, (_, index) => uriOf(storage.key(index)) ?? []).flat()

  return {
    ...PerKey.calls(texts, constraints),
    list: () => WebStorage.run(uris),
    watchOthers: (emit) =>
      handle.listen(({ key, newValue, oldValue }) => {
        const uri = uriOf(key)
        if (key === null) emit({ type: "resync" })
        else if (uri !== undefined) emit({ type: newValue === null ? "delete" : oldValue ? "update" : "create", uri })
      })
  }
}

const driver = (options: LocalStorageOptions): Effect.Effect<Driver, ContentError> =>
  Effect.gen(function* () {
    const { keyPrefix, prefix, storage } = yield* Eithers.toEffect(Options.check("LocalStorageAdapter", options, rules))
    if (keyPrefix !== undefined && prefix !== undefined) {
      return yield* Failure.badArgument('LocalStorageAdapter takes "keyPrefix" or "prefix". Give only one of them.')
    }
    const [keys, used] = [keyPrefix ?? prefix ?? "rex:", storage ?? (yield* Eithers.toEffect(WebStorage.local()))]
    // Any other storage has no name by which to tell it from the next.
    const isLocal = used === Either.getOrUndefined(WebStorage.local())
    return {
      ...traits(options),
      locations: isLocal ? [{ prefix: `localstorage:${JSON.stringify(keys)}/` }] : undefined,
      ...makeDriver(used, keys, describe(options).constraints)
    }
  })

/** The entries under a prefix of a Web Storage. */
export const layer = (options: LocalStorageOptions = {}): Layer.Layer<ContentAdapter.ContentAdapter, ContentError> =>
  ContentAdapter.layer(driver(options), options)
