import * as Struct from "effect/Struct"

export const pick = <S extends object, Key extends keyof S>(self: S, ...keys: ReadonlyArray<Key>): Pick<S, Key> =>
  Struct.pick(self, keys)
