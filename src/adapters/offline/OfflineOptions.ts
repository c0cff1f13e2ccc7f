/**
 * The Offline adapter's options, and the rules that check them.
 */
import * as Duration from "effect/Duration"
import * as Layer from "effect/Layer"
import * as Options from "../../internal/Options.js"
import * as CommonOptions from "../common/CommonOptions.js"
import type * as Member from "../composite/Member.js"
import type * as Resolution from "./Resolution.js"

/** The Offline adapter's options, but for its two adapters. */
export interface SyncOptions extends Omit<CommonOptions.CommonOptions, "basePath"> {
  /** Is called for each new conflict, and may end it. Syncing waits for the answer. */
  readonly onConflict?: Resolution.OnConflict | undefined
  /** The least time between two automatic syncs. None by default. */
  readonly throttle?: Duration.DurationInput | undefined
  /** With false, it syncs only when `sync` is called. */
  readonly autoSync?: boolean | undefined
  /** The first wait after a failure, which doubles up to 30 seconds. 500 ms by default. */
  readonly retryDelay?: Duration.DurationInput | undefined
  /** How often to compare everything. By default 30 seconds, or 5 minutes for a server that reports its changes. */
  readonly pollInterval?: Duration.DurationInput | undefined
  /** A larger remote entry is listed, and read from the remote. 16 MiB by default. */
  readonly maxPullSize?: number | undefined
}

/** The Offline adapter's options. */
export interface OfflineOptions<E = never, R = never, E2 = never, R2 = never> extends SyncOptions {
  /** Holds the copy and the queue. */
  readonly local: Member.Member<E, R>
  /** Needs conditional writes and deletes. If it cannot start, it is tried again later. */
  readonly remote: Member.Member<E2, R2>
}

const notZero: Options.Rule = {
  expected: `${Options.duration.expected}, and not 0`,
  test: (value) => Options.duration.test(value) && Duration.toMillis(value as Duration.DurationInput) > 0
}
const { basePath: _, ...commonRules } = CommonOptions.rules
/** The rule for `local` and `remote`. */
export const member = Options.required({ expected: "an adapter's Layer", test: Layer.isLayer })

/** The rules for the options, but for the two adapters. */
export const rules: Options.Rules<SyncOptions> = {
  ...commonRules,
  onConflict: Options.callback,
  throttle: Options.duration,
  autoSync: Options.boolean,
  retryDelay: notZero,
  pollInterval: notZero,
  maxPullSize: Options.positive
}
