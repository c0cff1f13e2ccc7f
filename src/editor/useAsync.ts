/**
 * Asynchronous work as state.
 */
import { useEffect, useState } from "react"
import { messageOf } from "../model/ContentError.js"

/** A result. The last one stays while the next is awaited. */
interface AsyncState<A> {
  readonly value?: A | undefined
  readonly error?: string | undefined
  readonly loading: boolean
}

/** Loads again whenever `key` changes, after a pause if one is given, and drops a result that comes too late. */
export const useAsync = <A>(key: string, load: () => Promise<A>, pauseMillis = 0): AsyncState<A> => {
  const [latest, setLatest] = useState<{ key?: string; value?: A; error?: string }>({})
  // biome-ignore lint/correctness/useExhaustiveDependencies: the key covers all that `load` depends on
  useEffect(() => {
    let isWanted = true
    const timer = setTimeout(() => {
      load().then(
        (value) => isWanted && setLatest({ key, value }),
        (thrown) => isWanted && setLatest({ key, error: messageOf(thrown) })
      )
    }, pauseMillis)
    return () => {
      isWanted = false
      clearTimeout(timer)
    }
  }, [key, pauseMillis])
  return { value: latest.value, error: latest.error, loading: latest.key !== key }
}

/** Something that the user sets off. */
interface Action {
  readonly run: (work: () => Promise<unknown>) => void
  readonly isBusy: boolean
  readonly error: string | undefined
}

/** Runs one piece of work at a time, and keeps its failure to show. */
export const useAction = (): Action => {
  const [state, setState] = useState<Omit<Action, "run">>({ isBusy: false, error: undefined })
  const run: Action["run"] = (work) => {
    if (state.isBusy) return
    setState({ isBusy: true, error: undefined })
    work().then(
      () => setState({ isBusy: false, error: undefined }),
      (thrown) => setState({ isBusy: false, error: messageOf(thrown) })
    )
  }
  return { ...state, run }
}
