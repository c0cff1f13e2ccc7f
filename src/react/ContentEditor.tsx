"use client"
/**
 * An editor for one entry's body and metadata.
 */
import { type KeyboardEvent, type ReactElement, useEffect, useId, useMemo, useRef, useState } from "react"
import * as File from "../formats/File.js"
import type { JsonSchema } from "../formats/Validator.js"
import type { ValidationIssue } from "../model/ContentError.js"
import type { Presentation } from "./display/View.js"
import { Body } from "./editing/Body.js"
import type * as Draft from "./editing/Draft.js"
import type { EditorComponents, EditorPlugin, VaultSettings } from "./editing/Extensions.js"
import { Faults, isAbout } from "./editing/FieldRows.js"
import * as Fields from "./editing/Fields.js"
import * as LineEnds from "./editing/LineEnds.js"
import { MetadataForm, unplaced } from "./editing/MetadataForm.js"
import { Button, Conflict, explain, type Layout, Layouts, Notice } from "./editing/Parts.js"
import { Preview } from "./editing/Preview.js"
import { rulesOf } from "./editing/Saving.js"
import * as Schemas from "./editing/Schemas.js"
import type { TextEditor } from "./editing/text/TextEditor.js"
import { type Editing, useDraft } from "./editing/useDraft.js"
import { type OnSave, useMayWrite, useSave } from "./editing/useSave.js"
import * as Validation from "./editing/Validation.js"
import { classes, Sheet, type StyleProps } from "./Styles.js"
import { useContentStore } from "./useContent.js"

/** The props of `ContentEditor`. Those that it shares with `ContentDisplay` are for the preview. */
export interface ContentEditorProps extends Presentation, StyleProps {
  readonly uri: string
  readonly onSave?: OnSave | undefined
  readonly components?: EditorComponents | undefined
  readonly plugins?: ReadonlyArray<EditorPlugin> | undefined
  /** A JSON Schema for the metadata, or several. It shapes the form, and a save may bring no new fault. */
  readonly schema?: JsonSchema | ReadonlyArray<JsonSchema> | undefined
  /** By default, it is read-only if the store allows no write. */
  readonly readOnly?: boolean | undefined
  /** Keeps unsaved typing, by URI, beyond the life of the component. Give each store its own. */
  readonly drafts?: Draft.Storage | undefined
  /** The settings of a vault whose `.obsidian` folder the store does not show. */
  readonly vault?: VaultSettings | undefined
  /** The heading or block to scroll to, as `onNavigate` gives it. */
  readonly hash?: string | undefined
}

interface SessionProps extends ContentEditorProps {
  readonly layout: Layout
  readonly onLayout: (layout: Layout) => void
}

interface FormProps extends SessionProps {
  readonly editing: Editing
  readonly draft: Draft.Draft
  readonly outcome: Draft.Outcome
}

const none: ReadonlyArray<never> = []

const Form = ({ draft, editing, outcome, ...props }: FormProps): ReactElement => {
  const {
    components,
    linkTo,
    onNavigate,
    plugins = none,
    rehypePlugins,
    remarkPlugins,
    transformers,
    unstyled,
    uri
  } = props
  const { base, data, edits } = draft
  const { content, isDirty } = outcome
  const schemas = useMemo(() => Schemas.make(props.schema, base.contentType), [base.contentType, props.schema])
  const faults = Validation.useFaults(schemas, base.isSource ? undefined : content.metadata)
  const saving = useSave(uri, editing, [...plugins, Validation.plugin(schemas, useContentStore())], props.onSave)
  const readOnly = !useMayWrite(uri) || props.readOnly === true
  const rules = rulesOf(useContentStore())
  const stored = useMemo(() => Fields.of(base.metadata), [base.metadata])
  const [editor, setEditor] = useState<TextEditor>()
  const bodyId = useId()
  const form = useRef<HTMLElement>(null)
  const saveButton = useRef<HTMLButtonElement>(null)

  const isSaving = saving.status === "saving"
  const rival = isSaving ? undefined : editing.rival
  const refused = saving.error?._tag === "ContentValidationError" ? saving.error.errors : none
  const unmended = Validation.useUnmended(refused, content.metadata)
  const issues: ReadonlyArray<ValidationIssue> = Validation.merge(outcome.issues, [...unmended, ...faults])
  const names = ["data", ...Fields.withEdits(stored, edits).map(Fields.nameOf)]
  const notInBody = refused.filter((issue) => !isAbout(issue, "data"))
  const elsewhere = base.isSource ? notInBody : unplaced({ edits, issues: notInBody, schemas, stored })
  const bodyIssues = issues.filter((issue) => isAbout(issue, "data") && !names.includes("data", 1))
  // A data file has only fields, and its text is shown under Source.
  const hasNoBody = !base.isSource && base.data === "" && File.formatOf(uri, base.contentType, rules) === "data"
  const isText = typeof data === "string" && !hasNoBody
  const layout = isText ? props.layout : "preview"
  const canSave = !readOnly && !isSaving && !rival && (isDirty || base.revision === null)
  const isMalformed = base.isSource && editing.error?._tag === "ContentFormatError"

  useEffect(() => {
    if (refused.length === 0) return
    const first = form.current?.querySelector<HTMLElement>("[aria-invalid=true]")
    first?.closest("details")?.setAttribute("open", "")
    first?.focus()
  }, [refused])

  // The button of a choice goes once it is made. The focus must stay in the editor, or Ctrl-S would be the browser's.
  const choose = (next: Draft.Draft | undefined): void => {
    saveButton.current?.focus()
    // A merge leads back to the cursor. After a discard, undo would mix the old typing into the stored text.
    if (next === undefined) editor?.clearHistory()
    else editor?.focus()
    editing.setDraft(next)
    if (!isSaving) saving.reset()
  }
  const overwrite = (revision: string | null): void => {
    saveButton.current?.focus()
    void saving.save(revision)
  }
  const onType = (typed: string): void => {
    if (isText && !readOnly) editing.setDraft({ ...draft, data: LineEnds.restore(typed, String(base.data)) })
  }
  const setBody = (text: string): void => (editor && !readOnly ? editor.replace(LineEnds.shown(text)) : onType(text))
  const input = {
    id: bodyId,
    value: isText ? LineEnds.shown(data) : "",
    onChange: onType,
    readOnly,
    errorId: bodyIssues.length > 0 ? `${bodyId}-error` : undefined
  }
  const save = (): void => void (canSave && saving.save(base.revision))
  const onKeyDown = (event: KeyboardEvent): void => {
    if (event.key.toLowerCase() !== "s" || event.shiftKey || !(event.metaKey || event.ctrlKey)) return
    event.preventDefault()
    save()
  }
  const status = (): string => {
    if (isSaving) return "Saving…"
    if (isDirty) return "Unsaved changes"
    return readOnly ? "Read-only" : saving.status === "saved" ? "Saved" : ""
  }

  return (
    <section ref={form} aria-label={`Editor of ${uri}`} className="rex-form" onKeyDown={onKeyDown}>
      <div className="rex-bar" data-dirty={isDirty}>
        {isText && <Layouts layout={layout} onChange={props.onLayout} />}
        {File.holdsFields(uri, base.contentType, rules) && (
          <button
            type="button"
            className="rex-button rex-quiet"
            title={isDirty ? "Save or discard your changes first" : "The whole file, with its frontmatter"}
            aria-pressed={base.isSource}
            disabled={isDirty || isMalformed}
            onClick={() => editing.showSource(!base.isSource)}
          >
            Source
          </button>
        )}
        {plugins.map(({ name, Toolbar }) => Toolbar && <Toolbar key={name} {...{ content, readOnly, setBody, uri }} />)}
        <output className="rex-status">{status()}</output>
        {isDirty && !rival && !isSaving && (
          <Button onClick={() => confirm("Discard your unsaved changes?") && choose(undefined)}>Discard</Button>
        )}
        {!readOnly && (
          <button
            ref={saveButton}
            type="button"
            className="rex-button rex-primary"
            aria-disabled={!canSave}
            onClick={save}
          >
            Save
          </button>
        )}
      </div>
      {rival && (
        <Conflict
          {...{ draft, unstyled }}
          mine={content}
          theirs={rival}
          onChoose={choose}
          onOverwrite={readOnly ? undefined : () => overwrite(rival.revision)}
        />
      )}
      {base.revision === null && !rival && (
        <Notice>
          There is no entry at {uri}. {!readOnly && "Saving will create it."}
        </Notice>
      )}
      {editing.error && !saving.error && (
        <Notice tone="warning">
          {isMalformed && <strong>This is the whole file, so that you can repair it.</strong>}
          <p>{explain(editing.error)}</p>
        </Notice>
      )}
      {editing.refusal && <Notice tone="warning">An earlier draft cannot be opened. {editing.refusal.message}</Notice>}
      {saving.error && !(rival && saving.error._tag === "ContentConflictError") && (
        <Notice tone="error">
          <p>
            {saving.status !== "saved" && <strong>Not saved. </strong>}
            {refused.length > 0 ? "Correct what is marked, and save again." : explain(saving.error)}
          </p>
          {elsewhere.map(({ message, path }) => (
            <p key={path + message} className="rex-error">
              {path === "" ? message : `${path}: ${message}`}
            </p>
          ))}
        </Notice>
      )}
      {!base.isSource && (
        <MetadataForm
          {...{ edits, issues, readOnly, schemas, stored }}
          controls={components?.fields}
          onChange={(next) => editing.setDraft({ ...draft, edits: next })}
        />
      )}
      <div className="rex-panes" data-view={layout} hidden={hasNoBody}>
        {isText && (
          <div className="rex-write">
            {components?.Body ? (
              <components.Body {...input} />
            ) : (
              <Body
                {...input}
                {...{ uri }}
                contentType={base.contentType}
                isSource={base.isSource}
                vault={props.vault}
                onEditor={setEditor}
              />
            )}
            <Faults id={`${bodyId}-error`} issues={bodyIssues} />
          </div>
        )}
        {layout !== "write" && (
          <Preview
            {...{ components, linkTo, onNavigate, rehypePlugins, remarkPlugins, transformers, unstyled, uri }}
            {...{ content, editor }}
            hash={props.hash}
            isVault={props.vault !== undefined}
            isSource={base.isSource}
          />
        )}
      </div>
    </section>
  )
}

const Session = ({ memory, ...props }: SessionProps & { readonly memory: Map<string, string> }): ReactElement => {
  const editing = useDraft(props.uri, props.drafts, memory)
  const { draft, error, outcome, refresh } = editing
  if (draft && outcome) return <Form {...props} {...{ draft, editing, outcome }} />
  if (error === null) return <output className="rex-muted">Loading…</output>
  return (
    <Notice tone="error">
      <strong>This entry cannot be opened.</strong>
      <p>{explain(error)}</p>
      <div>
        <Button onClick={refresh}>Try again</Button>
      </div>
    </Notice>
  )
}

let memories = 0

/** Drafts for as long as the component lasts. The id tells one store's from another's. */
const inMemory = (): { readonly id: number; readonly texts: Map<string, string> } => ({
  id: memories++,
  texts: new Map()
})

/** Edits an entry, or creates it. A save changes only what was typed in, and never replaces a change that was not seen. */
export const ContentEditor = (props: ContentEditorProps): ReactElement => {
  const store = useContentStore()
  const [layout, setLayout] = useState<Layout>("split")
  const [byStore] = useState(() => new WeakMap<object, ReturnType<typeof inMemory>>())
  const memory = byStore.get(store) ?? inMemory()
  byStore.set(store, memory)
  return (
    <div className={classes("rex-editor", props.className)}>
      {!props.unstyled && <Sheet name="editor" />}
      <Session
        key={`${memory.id} ${props.uri}`}
        {...props}
        layout={layout}
        memory={memory.texts}
        onLayout={setLayout}
      />
    </div>
  )
}
