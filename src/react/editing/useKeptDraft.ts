"use client"
/**
 * Keeps a copy of unsaved typing, and has the browser ask before one that is only in memory is lost.
 */
import * as Either from "effect/Either"
import { useCallback, useEffect, useRef } from "react"
import * as Draft from "./Draft.js"

/** Web Storage blocks, for about a frame at 100 kB. So a longer text is not stored at every key. */
const mostAtOnce = 16_000
const delayMillis = 1000

/** Where a draft goes. */
interface Places {
  readonly storage: Draft.Storage | undefined
  /** Takes what the storage does not. */
  readonly memory: Map<string, string>
}

/** Stores or removes the entry's draft, once `isReady`. A delayed copy is stored before the page or the component goes. */
export const useKeptDraft = (
  uri: string,
  unsaved: Draft.Draft | undefined,
  { memory, storage }: Places,
  isReady: boolean
): void => {
  const due = useRef<{ keep?: (() => void) | undefined; timer?: ReturnType<typeof setTimeout> | undefined }>({})
  const flush = useCallback((): void => {
    const { keep, timer } = due.current
    due.current = {}
    clearTimeout(timer)
    keep?.()
  }, [])
  useEffect(() => flush, [flush])

  useEffect(() => {
    if (!isReady) return
    due.current.keep = () => {
      const text = unsaved && Draft.encode(unsaved)
      const store = (): void => (text ? storage?.setItem(uri, text) : storage?.removeItem(uri))
      const isKept = storage !== undefined && Either.isRight(Either.try(store))
      if (text && !isKept) memory.set(uri, text)
      else memory.delete(uri)
    }
    if (unsaved !== undefined && unsaved.data.length > mostAtOnce) due.current.timer ??= setTimeout(flush, delayMillis)
    else flush()
    if (due.current.keep === undefined && memory.size === 0) return

    const listening = new AbortController()
    const options = { signal: listening.signal }
    const holdPage = (event: Event): void => {
      flush()
      if (memory.size > 0) event.preventDefault()
    }
    addEventListener("beforeunload", holdPage, options)
    addEventListener("pagehide", flush, options)
    document.addEventListener("visibilitychange", flush, options)
    return () => listening.abort()
  }, [flush, isReady, memory, storage, unsaved, uri])
}
