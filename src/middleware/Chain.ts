/**
 * The named middleware that a call has entered. It is kept in the call's `state`, which its steps and retries share.
 */
import type { Operation } from "./Operation.js"

interface Named {
  readonly name: string
}

class Chain {
  readonly entered: Array<Named> = []
  current = 0
}

/** Records that an operation enters a middleware. */
export const enter = ({ state }: Operation, middleware: Named): void => {
  const chain = (state.get(Chain) ?? state.set(Chain, new Chain()).get(Chain)) as Chain
  const index = chain.entered.indexOf(middleware)
  chain.current = index < 0 ? chain.entered.push(middleware) : index + 1
}

/** The names from the outermost middleware to the one that the operation has just entered. */
export const names = ({ state }: Operation): ReadonlyArray<string> => {
  const chain = state.get(Chain) as Chain | undefined
  return chain?.entered.slice(0, chain.current).map(({ name }) => name) ?? []
}
