"use client"
/**
 * A write, with its progress as state.
 */
import { useCallback, useRef, useState } from "react"
import type { ContentInput, Receipt } from "../model/Content.js"
import { type ContentError, toContentError } from "../model/ContentError.js"
import type { WriteOptions } from "../store/StoreOptions.js"
import { useContentStore } from "./useContent.js"

/** What `useContentWrite` gives. `status` and `error` are those of the latest write to this URI. */
export interface UseContentWrite {
  /** Rejects if the write fails. A caller that shows `error` instead need not catch that. */
  readonly write: (content: ContentInput, options?: WriteOptions) => Promise<Receipt>
  readonly status: "idle" | "loading" | "success" | "error"
  readonly error: ContentError | null
}

type Outcome = Pick<UseContentWrite, "status" | "error">

const idle: Outcome = { status: "idle", error: null }

/** Writes to one entry. */
export const useContentWrite = (uri: string): UseContentWrite => {
  const store = useContentStore()
  const [latest, setLatest] = useState({ uri, outcome: idle })
  const writes = useRef(0)
  const write = useCallback<UseContentWrite["write"]>(
    (content, options) => {
      const own = ++writes.current
      const report = (outcome: Outcome): void => {
        if (own === writes.current) setLatest({ uri, outcome })
      }
      report({ status: "loading", error: null })
      const written = store.write(uri, content, options)
      written.then(
        () => report({ status: "success", error: null }),
        (thrown) => report({ status: "error", error: toContentError(thrown) })
      )
      return written
    },
    [store, uri]
  )
  return { write, ...(latest.uri === uri ? latest.outcome : idle) }
}
