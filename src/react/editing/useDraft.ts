"use client"
/**
 * The editor's state: the latest version of an entry, and the user's typing on top of it.
 */
import * as Either from "effect/Either"
import { useEffect, useMemo, useState } from "react"
import type { Entry } from "../../model/Content.js"
import { type ContentError, isNotFoundError, toContentError } from "../../model/ContentError.js"
import * as ContentType from "../../model/ContentType.js"
import { useContent } from "../useContent.js"
import * as Draft from "./Draft.js"
import { useKeptDraft } from "./useKeptDraft.js"

/** An entry that is being edited. */
export interface Editing {
  /** Undefined until there is something to edit. */
  readonly draft: Draft.Draft | undefined
  readonly outcome: Draft.Outcome | undefined
  /** The stored version, if it is not the one that the draft was made from. */
  readonly rival: Draft.Version | undefined
  /** Why the entry cannot be read, or only as source. */
  readonly error: ContentError | null
  /** Why a stored draft cannot be opened. It is left as it is. */
  readonly refusal: ContentError | undefined
  readonly setDraft: (next: Draft.Draft | undefined | ((now?: Draft.Draft) => Draft.Draft | undefined)) => void
  /** While a draft is held it stays on its base, so that what is typed during a save is not judged against that save. */
  readonly hold: (isHeld: boolean) => void
  /** Drops the kept copy of a draft that has been saved. It works after the component has gone. */
  readonly forget: (saved: Draft.Draft) => void
  readonly showSource: (isWanted: boolean) => void
  readonly refresh: () => Promise<unknown>
}

const toVersion = ({ contentType, data, metadata, revision }: Entry, isSource: boolean): Draft.Version => ({
  ...{ contentType, data, isSource, revision },
  metadata: isSource ? {} : metadata
})

const absent = (uri: string, isSource: boolean): Draft.Version => ({
  data: "",
  contentType: ContentType.fromUri(uri) ?? "text/plain",
  metadata: {},
  revision: null,
  isSource
})

const restore = (text: () => string | null | undefined): Either.Either<Draft.Draft | undefined, ContentError> =>
  Either.flatMap(Either.try({ try: text, catch: (thrown) => toContentError(thrown) }), (found) =>
    found == null ? Either.right(undefined) : Draft.decode(found)
  )

/** Edits one entry. `memory` has the drafts that `storage` has not taken, and the browser asks before those are lost. */
export const useDraft = (uri: string, storage: Draft.Storage | undefined, memory: Map<string, string>): Editing => {
  const [isHeld, hold] = useState(false)
  const [typed, setDraft] = useState<Draft.Draft>()
  const [restored, setRestored] = useState<{ readonly refusal: ContentError | undefined }>()
  const [wantsSource, showSource] = useState(false)
  // A server has no drafts, so they are looked for only after hydration.
  useEffect(() => {
    if (restored) return
    const found = restore(() => storage?.getItem(uri))
    const newer = restore(() => memory.get(uri))
    setDraft((now) => now ?? Either.getOrUndefined(newer) ?? Either.getOrUndefined(found))
    setRestored({ refusal: Either.getOrUndefined(Either.flip(found)) })
  }, [memory, restored, storage, uri])

  const plain = useContent(uri)
  const needsSource = typed?.base.isSource === true || plain.error?._tag === "ContentFormatError"
  const source = useContent(needsSource || wantsSource ? uri : null, { format: "source" })
  const isSource = needsSource || (wantsSource && !source.loading)
  const { content, error, loading } = isSource ? source : plain
  const isAbsent = isNotFoundError(error)
  const latest = useMemo(
    () => (content ? toVersion(content, isSource) : isAbsent ? absent(uri, isSource) : undefined),
    [content, isAbsent, isSource, uri]
  )
  const draft = useMemo(
    () => (typed && latest && !isHeld ? Draft.follow(typed, latest) : (typed ?? (latest && Draft.of(latest)))),
    [typed, latest, isHeld]
  )
  const outcome = useMemo(() => draft && Draft.outcome(draft), [draft])
  const unsaved = outcome?.isDirty ? draft : undefined

  // Typing that the store has caught up with must not come back as a conflict at the next change.
  const isSpent = typed !== undefined && !unsaved && draft?.base.revision !== typed.base.revision
  useEffect(() => {
    if (isSpent) setDraft((now) => (now === typed ? undefined : now))
  }, [isSpent, typed])

  useKeptDraft(uri, unsaved, { memory, storage: restored?.refusal ? undefined : storage }, restored !== undefined)

  return {
    ...{ draft, hold, outcome, setDraft },
    forget: (saved) => {
      const text = Draft.encode(saved)
      if (memory.get(uri) === text) memory.delete(uri)
      Either.try(() => storage?.getItem(uri) === text && storage.removeItem(uri))
    },
    rival: draft?.base === latest ? undefined : latest,
    error: isAbsent || loading ? null : (error ?? plain.error),
    refusal: restored?.refusal,
    showSource: (isWanted) => {
      setDraft(undefined)
      showSource(isWanted)
    },
    refresh: () => Promise.all([plain.refresh(), source.refresh()])
  }
}
