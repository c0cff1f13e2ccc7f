import * as Config from "effect/Config"

export type { Config, Wrap } from "effect/Config"
export {
  all,
  Boolean as boolean,
  Duration as duration,
  Int as integer,
  map,
  Redacted as redacted,
  String as string,
  unwrap,
  withDefault
} from "effect/Config"

export const zipWith = <A, B, C>(
  self: Config.Config<A>,
  that: Config.Config<B>,
  f: (a: A, b: B) => C
): Config.Config<C> => Config.map(Config.all([self, that]), ([a, b]) => f(a, b))
