/**
 * The IndexedDB adapter's options, and the rules that they are checked against.
 */
import * as Options from "../../../internal/Options.js"
import * as CommonOptions from "../../common/CommonOptions.js"
import type * as Connection from "./Connection.js"

/** The IndexedDB adapter's options. */
export interface IndexedDBOptions extends CommonOptions.CommonOptions {
  /** `rex-content` by default. */
  readonly databaseName?: string | undefined
  /** Another name for `databaseName`. */
  readonly dbName?: string | undefined
  /** `content` by default. Adapters with different names share a database and nothing else. */
  readonly storeName?: string | undefined
  /** The version of your own use of the store, 1 by default. Raising it runs `upgradeCallback`. */
  readonly version?: number | undefined
  /** Runs when the store is created and when `version` rises. If it fails, the upgrade is undone. */
  readonly upgradeCallback?: Connection.UpgradeCallback | undefined
  /** Stores data as gzip where that is smaller. Entries read back with or without it. */
  readonly useCompression?: boolean | undefined
  /** The most calls that share one transaction, 1,000 by default. A `transaction` is one call. */
  readonly maxBatchSize?: number | undefined
  /** Waits until each write is flushed to disk. By default the browser decides. */
  readonly durable?: boolean | undefined
}

/** The rules for the options. */
export const rules: Options.Rules<IndexedDBOptions> = {
  ...CommonOptions.rules,
  databaseName: Options.string,
  dbName: Options.string,
  storeName: Options.string,
  version: { ...Options.positive, test: (value) => Options.count.test(value) && value !== 0 },
  upgradeCallback: Options.callback,
  useCompression: Options.boolean,
  maxBatchSize: Options.positive,
  durable: Options.boolean
}
