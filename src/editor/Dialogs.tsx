/**
 * Renaming and deleting an entry, and the parts of a dialog that takes a path.
 */
import { type ReactElement, type ReactNode, useState } from "react"
import { type ContentConflictError, isContentError } from "rex-content/promise"
import { useSyncStatus } from "rex-content/react"
import { navigate } from "./Route.js"
import { useAction } from "./useAsync.js"
import { Button, Dialog, Problem } from "./Widgets.js"
import { useDrafted, useWorkspace } from "./Workspace.js"

interface Props {
  readonly uri: string
  readonly onClose: () => void
}

interface FormDialogProps extends Pick<Props, "onClose"> {
  readonly title: string
  readonly verb: string
  /** Does it, and gives the entry to open next. */
  readonly act: () => Promise<string>
  readonly children: ReactNode
}

/** Rethrows an error, with this message if it is a conflict for this reason. */
const reword =
  (reason: ContentConflictError["reason"], message: string) =>
  (error: unknown): never => {
    const matches = isContentError(error) && error._tag === "ContentConflictError" && error.reason === reason
    throw matches ? new Error(message) : error
  }

const onPathTaken = reword("exists", "There is an entry at that path. Choose another.")
const onChanged = reword(
  "stale",
  "This entry changed while the dialog was open, and was not deleted. Cancel to see it."
)

/** A dialog whose form acts, and then opens an entry. */
export const FormDialog = ({ act, children, onClose, title, verb }: FormDialogProps): ReactElement => {
  const { error, isBusy, run } = useAction()
  return (
    <Dialog title={title} onClose={onClose}>
      <form
        onSubmit={(event) => {
          event.preventDefault()
          run(() => act().then(navigate, onPathTaken).then(onClose))
        }}
      >
        {children}
        <Problem>{error}</Problem>
        <div className="actions">
          <Button onClick={onClose}>Cancel</Button>
          <Button type="submit" className={verb === "Delete" ? "danger" : "primary"} aria-disabled={isBusy}>
            {isBusy ? "Working…" : verb}
          </Button>
        </div>
      </form>
    </Dialog>
  )
}

/** The input for an entry's path. */
export const PathInput = (props: {
  readonly value: string
  readonly onChange: (value: string) => void
}): ReactElement => (
  <label>
    Path
    <input
      required
      spellCheck={false}
      autoCapitalize="off"
      placeholder="posts/hello.md"
      value={props.value}
      onFocus={({ target }) => target.setSelectionRange(target.value.lastIndexOf("/") + 1, target.value.length)}
      onChange={(event) => props.onChange(event.target.value)}
    />
  </label>
)

/** The path, with this extension if it has none. */
export const withExtension = (path: string, extension: string): string =>
  /\.[a-z]\w*$/i.test(path) ? path : path + extension

/** The path that was typed, with its extension. Throws if no entry can have it. */
export const named = (typed: string, extension: string): string => {
  const path = typed.trim()
  if (path === "" || path.endsWith("/")) throw new Error("The path needs a name at its end.")
  // The server hides such names, so the entry would never leave this browser.
  if (/(?:^|\/)\.[^/.]/.test(path)) throw new Error("A name cannot start with a dot.")
  return withExtension(path, extension)
}

/** Moves an entry, with the links to it. */
export const RenameEntry = ({ onClose, uri }: Props): ReactElement => {
  const { references, store } = useWorkspace()
  const isDrafted = useDrafted().includes(uri)
  const [path, setPath] = useState(uri)
  const [withLinks, setWithLinks] = useState(true)
  const act = async (): Promise<string> => {
    if (isDrafted) throw new Error("This entry has unsaved changes. Save or discard them first.")
    const target = named(path, /\.\w+$/.exec(uri)?.[0] ?? "")
    return target === uri ? uri : (await (withLinks ? references.rename(uri, target) : store.move(uri, target))).uri
  }
  return (
    <FormDialog title="Rename or move" verb="Rename" {...{ act, onClose }}>
      <PathInput value={path} onChange={setPath} />
      <label className="check">
        <input type="checkbox" checked={withLinks} onChange={() => setWithLinks(!withLinks)} />
        Update the links to it and from it
      </label>
    </FormDialog>
  )
}

/** Deletes an entry, if it still has the revision that was shown when the dialog opened. */
export const DeleteEntry = ({ ifRevision, onClose, uri }: Props & { readonly ifRevision: string }): ReactElement => {
  const { plugins, store } = useWorkspace()
  const { conflicts, failed, pending } = useSyncStatus()
  const mayBeUnsent = pending > 0 || [...conflicts, ...failed].some((each) => each.uri === uri)
  const undoHint = `Its history can bring it back${mayBeUnsent ? ", without the edits that have yet to reach the server" : ""}.`
  const act = async (): Promise<string> => {
    await store.delete(uri, { ifRevision }).catch(onChanged)
    // Its page stays open, with the history and any unsaved typing.
    return uri
  }
  return (
    <FormDialog title="Delete this entry?" verb="Delete" {...{ act, onClose }}>
      <p>
        <strong>{uri}</strong> will be deleted. {plugins.includes("versioning") ? undoHint : "This cannot be undone."}
      </p>
    </FormDialog>
  )
}
