/**
 * The KeyValueStore adapter's options, and the rules that they are checked against.
 */
import * as Options from "../../internal/Options.js"
import * as CommonOptions from "../common/CommonOptions.js"

/** The KeyValueStore adapter's options. */
export interface KeyValueStoreOptions extends CommonOptions.CommonOptions {
  /** What the adapter's keys start with. `rex-` by default. */
  readonly keyPrefix?: string | undefined
  /** No other process or tab writes these keys, so conditional writes, `update` and `move` are safe. */
  readonly exclusive?: boolean | undefined
  /** The store outlasts the process, so the adapter declares `persistence`. */
  readonly persistent?: boolean | undefined
}

/** The rules for the options. */
export const rules: Options.Rules<KeyValueStoreOptions> = {
  ...CommonOptions.rules,
  keyPrefix: Options.string,
  exclusive: Options.boolean,
  persistent: Options.boolean
}
