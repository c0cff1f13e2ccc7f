/**
 * What is shown beside an entry: its history, and the links to it.
 */
import { type ReactElement, useState } from "react"
import { isContentError, isNotFoundError } from "rex-content/promise"
import { useContent, useSyncStatus } from "rex-content/react"
import { EntryList } from "./Results.js"
import { useAction, useAsync } from "./useAsync.js"
import { useChanges } from "./useChanges.js"
import { Button, Hint, Problem } from "./Widgets.js"
import { useWorkspace } from "./Workspace.js"

/** A key that changes when the server's entry may have. */
const useStateKey = (uri: string): string => {
  const { content } = useContent(uri)
  const { online, pending } = useSyncStatus()
  return JSON.stringify([uri, content?.revision, online, pending])
}

/** A unified diff. */
export const Patch = ({ patch }: { readonly patch: string }): ReactElement => {
  const lines = patch.trimEnd().split("\n")
  const shown = lines.slice(lines[1]?.startsWith("+++ ") ? 2 : 0).map((line, at) => ({ at, line }))
  return (
    <pre className="patch">
      {shown.map(({ at, line }) => {
        const Line = line.startsWith("+") ? "ins" : line.startsWith("-") ? "del" : "span"
        return <Line key={at}>{line.startsWith("@@") ? "⋯" : line}</Line>
      })}
    </pre>
  )
}

const Changes = ({ id, uri }: { readonly id: string; readonly uri: string }): ReactElement => {
  const { remote, writable } = useWorkspace()
  const { sync } = useSyncStatus()
  const [refusals, setRefusals] = useState(0)
  const revisionNow = async (): Promise<string | undefined> => {
    const [found] = await remote.readMany([uri], { format: "bytes" })
    if (!isContentError(found)) return found?.revision
    if (isNotFoundError(found)) return undefined
    throw found
  }
  // The revision is read first, so it is never newer than the comparison that the user decides by.
  const { error, value: diff } = useAsync(useStateKey(uri) + refusals, async () => ({
    revision: await revisionNow(),
    ...(await remote.diff(uri, id))
  }))
  const restoring = useAction()
  const refuse = (): never => {
    setRefusals((count) => count + 1)
    throw new Error("Not restored: the entry has changed meanwhile. Look at the changes again.")
  }
  const restore = async (ifRevision: string | undefined): Promise<void> => {
    // Queued edits go first, so that they become a version too.
    await sync()
    // A restore has no condition for an entry that is missing.
    if (ifRevision === undefined && (await revisionNow()) !== undefined) refuse()
    await remote.restore(uri, id, { ifRevision }).catch((thrown) => {
      if (isContentError(thrown) && thrown._tag === "ContentConflictError") refuse()
      throw thrown
    })
    await sync()
  }
  if (diff?.changed === false) return <Hint>The entry is the same as this now.</Hint>
  return (
    <div className="changes">
      {diff ? <small>What has changed since</small> : !error && <Hint>Comparing…</Hint>}
      {diff && <Patch patch={diff.patch} />}
      <Problem>{restoring.error ?? error}</Problem>
      {writable && diff && (
        <Button aria-disabled={restoring.isBusy} onClick={() => restoring.run(() => restore(diff.revision))}>
          Restore this version
        </Button>
      )}
    </div>
  )
}

const when = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" })

const Versions = ({ uri }: { readonly uri: string }): ReactElement => {
  const { remote } = useWorkspace()
  const { error, value: versions } = useAsync(useStateKey(uri), () => remote.getVersions(uri))
  const [chosen, setChosen] = useState<string>()
  if (error) return <Problem>{error}</Problem>
  if (versions === undefined) return <Hint>Loading the history…</Hint>
  if (versions.length === 0) return <Hint>No versions yet. Each save keeps one.</Hint>
  return (
    <ul className="found">
      {versions.map(({ createdAt, id }) => (
        <li key={id}>
          <button
            type="button"
            className="row"
            aria-expanded={id === chosen}
            onClick={() => setChosen(id === chosen ? undefined : id)}
          >
            <strong>Version {id}</strong>
            <small>{when.format(createdAt)}</small>
          </button>
          {id === chosen && <Changes id={id} uri={uri} />}
        </li>
      ))}
    </ul>
  )
}

/** An entry's versions, each with what has changed since. */
export const History = ({ uri }: { readonly uri: string }): ReactElement => {
  const { plugins } = useWorkspace()
  const { online } = useSyncStatus()
  if (!plugins.includes("versioning")) return <Hint>This server keeps no history.</Hint>
  return online ? <Versions uri={uri} /> : <Hint>The history is on the server, which is out of reach.</Hint>
}

/** The entries that link to this one. */
export const Backlinks = ({ uri }: { readonly uri: string }): ReactElement => {
  const { plugins, references, remote } = useWorkspace()
  const { online } = useSyncStatus()
  const engine = online && plugins.includes("references") ? remote : references
  const { error, value: uris } = useAsync(uri + useChanges(), () => engine.getBacklinks(uri))
  if (error) return <Problem>{error}</Problem>
  if (uris === undefined) return <Hint>Following the links…</Hint>
  return uris.length === 0 ? (
    <Hint>Nothing links here.</Hint>
  ) : (
    <EntryList found={uris.map((each) => ({ uri: each }))} />
  )
}
