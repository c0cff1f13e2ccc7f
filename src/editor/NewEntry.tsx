/**
 * The dialog that makes an entry. In a collection, it has the fields of that collection's schema.
 */
import { type ReactElement, useMemo, useRef, useState } from "react"
import { flushSync } from "react-dom"
import * as File from "../formats/File.js"
import type { ValidationIssue } from "../model/ContentError.js"
import * as Fields from "../react/editing/Fields.js"
import { MetadataForm, unplaced } from "../react/editing/MetadataForm.js"
import * as Rows from "../react/editing/Rows.js"
import * as Schemas from "../react/editing/Schemas.js"
import * as Validation from "../react/editing/Validation.js"
import * as Collections from "./Collections.js"
import { FormDialog, named, PathInput, withExtension } from "./Dialogs.js"
import { useWorkspace } from "./Workspace.js"

/** Makes an entry, by default in the folder of `uri`. */
export const NewEntry = ({ onClose, uri }: { readonly uri: string; readonly onClose: () => void }): ReactElement => {
  const workspace = useWorkspace()
  const { collections = [], store } = workspace
  const [path, setPath] = useState(uri.slice(0, uri.lastIndexOf("/") + 1))
  const [chosen, setChosen] = useState<string>()
  const [edits, setEdits] = useState<ReadonlyArray<Fields.Edit>>([])
  const [refused, setRefused] = useState<ReadonlyArray<ValidationIssue>>([])
  const form = useRef<HTMLDivElement>(null)

  // The path decides the collection, also before it has a name at its end.
  const typed = path.trim().replace(/(?<=^|\/)$/, "untitled")
  const fitting = collections.filter((each) =>
    Collections.of(workspace, withExtension(typed, Collections.extensionOf(each) ?? ".md")).includes(each)
  )
  const collection = fitting.find(({ name }) => name === chosen) ?? fitting[0]
  const extension = (collection && Collections.extensionOf(collection)) ?? ".md"
  const schemas = Collections.useSchemas(withExtension(typed, extension))
  const hasForm = schemas.all.length > 0
  const stored = useMemo(() => Fields.of(Schemas.defaultsOf(schemas)), [schemas])
  const { issues: typos, metadata } = useMemo(() => {
    // The file has its fields in the form's order.
    const rows = Rows.of(stored, edits, Schemas.fieldsOf(schemas))
    return Fields.apply(
      {},
      rows.filter(({ isUnset }) => !isUnset)
    )
  }, [edits, schemas, stored])
  const faults = Validation.useFaults(schemas, refused.length > 0 ? metadata : undefined)
  const issues = Validation.merge(typos, [...Validation.useUnmended(refused, metadata), ...faults])

  const act = async (): Promise<string> => {
    const target = named(path, extension)
    const found = Validation.merge(typos, await Validation.newFaults(schemas, metadata))
    if (found.length > 0) {
      flushSync(() => setRefused(found))
      form.current?.querySelector<HTMLElement>("[aria-invalid=true]")?.focus()
      const others = unplaced({ edits, issues: found, schemas, stored }).map(({ message }) => ` ${message}`)
      throw new Error(`Correct what is marked.${others.join("")}`)
    }
    const isEmpty = Object.keys(metadata).length === 0
    const isData = File.formatOf(target, undefined, workspace) === "data"
    const data = /\.json$/i.test(target) && (isEmpty || !isData) ? "{}\n" : ""
    const options = { failIfExists: true, ...(isEmpty && isData && { format: "source" as const }) }
    return (await store.write(target, isEmpty ? { data } : { data, metadata }, options)).uri
  }
  const choose = (name: string): void => {
    const next = collections.find((each) => each.name === name)
    setChosen(name)
    if (next) setPath(Collections.folderOf(next) + path.slice(path.lastIndexOf("/") + 1))
  }
  return (
    <FormDialog title="New entry" verb="Create" {...{ act, onClose }}>
      <PathInput value={path} onChange={setPath} />
      <p className="muted">Folders are made as needed. A name without an extension gets {extension}.</p>
      {collections.length > 0 && (
        <label>
          Collection
          <select
            aria-label="Collection"
            value={collection?.name ?? ""}
            onChange={(event) => choose(event.target.value)}
          >
            {collection === undefined && <option value="">None</option>}
            {collections.map(({ name }) => (
              <option key={name}>{name}</option>
            ))}
          </select>
        </label>
      )}
      {(hasForm || edits.length > 0) && (
        <div ref={form} className="rex-editor">
          <MetadataForm {...{ edits, issues, schemas, stored }} readOnly={false} onChange={setEdits} />
        </div>
      )}
    </FormDialog>
  )
}
