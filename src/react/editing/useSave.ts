"use client"
/**
 * Saving as state. The user can go on typing meanwhile.
 */
import { useEffect, useRef, useState } from "react"
import type { Content, Receipt } from "../../model/Content.js"
import { type ContentError, toContentError } from "../../model/ContentError.js"
import { useContentStore } from "../useContent.js"
import * as Draft from "./Draft.js"
import type { EditorPlugin } from "./Extensions.js"
import * as Fields from "./Fields.js"
import * as Saving from "./Saving.js"
import type { Editing } from "./useDraft.js"

/** Called after a successful save. */
export type OnSave = (content: Content, receipt: Receipt) => unknown

/** The state of saving. */
interface Save {
  readonly status: "idle" | "saving" | "saved"
  readonly error: ContentError | undefined
  /** Saves over this revision. It never rejects. */
  readonly save: (revision: string | null) => Promise<void>
  /** Forgets how the last save ended. */
  readonly reset: () => void
}

/** What was typed during a save, on the version that the save made. */
const remainder = (now: Draft.Draft | undefined, sent: Draft.Draft, revision: string): Draft.Draft | undefined => {
  if (now === undefined || (now.data === sent.data && now.edits === sent.edits)) return undefined
  const rows = Fields.withEdits(Fields.of(now.base.metadata), now.edits)
  // An edit that was sent and then taken back has left no edit behind, and now needs one.
  const undone = sent.edits
    .filter((edit) => !now.edits.some((each) => Fields.isAt(each, edit)))
    .map((edit) => rows.find((row) => Fields.isAt(row, edit)) ?? { ...edit, isRemoved: true })
  const edits = [...now.edits.filter((edit) => !sent.edits.includes(edit)), ...undone]
  return { base: { ...sent.base, ...Draft.outcome(sent).content, revision }, data: now.data, edits }
}

const idle: Pick<Save, "status" | "error"> = { status: "idle", error: undefined }

/** Saves the draft that is being edited. */
export const useSave = (
  uri: string,
  { draft, forget, hold, refresh, setDraft }: Editing,
  plugins: ReadonlyArray<EditorPlugin>,
  onSave: OnSave | undefined
): Save => {
  const store = useContentStore()
  const [state, setState] = useState(idle)
  const isBusy = useRef(false)
  const save: Save["save"] = async (revision) => {
    if (draft === undefined || isBusy.current) return
    isBusy.current = true
    setState({ status: "saving", error: undefined })
    setDraft(draft)
    hold(true)
    let status: Save["status"] = "idle"
    try {
      const { content, receipt } = await Saving.save(store, uri, draft, revision, plugins).finally(refresh)
      forget(draft)
      setDraft((now) => remainder(now, draft, receipt.revision))
      hold(false)
      status = "saved"
      setState({ status, error: undefined })
      isBusy.current = false
      if (onSave) await Saving.call("onSave", () => onSave(content, receipt))
    } catch (thrown) {
      // By the time that `onSave` fails, another save may be under way.
      if (status !== "saved") {
        isBusy.current = false
        hold(false)
      }
      setState({ status, error: toContentError(thrown) })
    }
  }
  return { ...state, save, reset: () => setState(idle) }
}

/** Whether the store allows a write. If it cannot say, the write itself will. */
export const useMayWrite = (uri: string): boolean => {
  const store = useContentStore()
  const [mayWrite, setMayWrite] = useState(true)
  useEffect(() => {
    store.checkPermission(uri, "write").then(setMayWrite, () => setMayWrite(true))
  }, [store, uri])
  return mayWrite
}
