/**
 * The sync status, with the conflicts and failures that the user must resolve.
 */
import { type ReactElement, type ReactNode, useEffect, useState } from "react"
import type { SyncFailure, SyncStatus } from "rex-content/promise"
import { ContentComparison, useSyncStatus } from "rex-content/react"
import { useEntry } from "./Route.js"
import { useAction } from "./useAsync.js"
import { Button, count, Dialog, Link, Problem } from "./Widgets.js"
import { useWorkspace } from "./Workspace.js"

const summarise = (status: SyncStatus): readonly [tone: string, text: string] => {
  const { conflicts, error, failed, online, pending, ready, syncing } = status
  if (conflicts.length > 0) return ["warning", count(conflicts.length, "conflict")]
  if (failed.length > 0) return ["error", `${count(failed.length, "edit")} refused`]
  if (!online) return ["away", pending > 0 ? `Offline, ${pending} waiting` : "Offline"]
  if (error) return ["error", "Cannot sync"]
  if (pending > 0) return ["busy", `Sending ${count(pending, "edit")}`]
  return ready ? ["fine", "Synced"] : ["busy", syncing ? "Copying" : "Connecting"]
}

const explain = ({ error, online, pending, ready }: SyncStatus): string => {
  const waiting = pending > 0 ? ` ${count(pending, "edit")} will be sent as soon as possible.` : ""
  if (!online) return `The server is out of reach. What you save is kept in this browser.${waiting}`
  if (error) return error.message + waiting
  const copy = ready
    ? "This browser has a full copy, so you can work offline."
    : "A copy for offline work is being made."
  return `The server is in reach. ${copy}${waiting}`
}

const Refused = ({ failure: { error, uri } }: { readonly failure: SyncFailure }): ReactElement => {
  const { discard, retry } = useSyncStatus()
  const action = useAction()
  const drop = (): void => void (confirm(`Discard your edit of ${uri}?`) && action.run(() => discard(uri)))
  return (
    <>
      <p>{error.message}</p>
      <Problem>{action.error}</Problem>
      <div className="choices">
        <Button onClick={() => action.run(() => retry(uri))}>Try again</Button>
        <Button onClick={drop}>Discard my edit</Button>
      </div>
    </>
  )
}

/** The indicator. It opens the details. */
export const SyncIndicator = (): ReactElement => {
  const status = useSyncStatus()
  const [isOpen, setOpen] = useState(false)
  const syncing = useAction()
  const [tone, text] = summarise(status)
  useEffect(() => {
    const close = (): void => setOpen(false)
    addEventListener("popstate", close)
    return () => removeEventListener("popstate", close)
  }, [])
  return (
    <>
      <Button className="sync" data-tone={tone} aria-label={`Sync: ${text}`} onClick={() => setOpen(true)}>
        <i className="dot" />
        <span aria-live="polite">{text}</span>
      </Button>
      {isOpen && (
        <Dialog title="Sync" onClose={() => setOpen(false)}>
          <p>{explain(status)}</p>
          {status.conflicts.map(({ uri }) => (
            <div key={uri} className="notice">
              <p>
                <Link uri={uri}>{uri}</Link> was also changed on the server. Open it to choose.
              </p>
            </div>
          ))}
          {status.failed.map((failure) => (
            <div key={failure.uri} className="notice error">
              <Link uri={failure.uri}>{failure.uri}</Link>
              <Refused failure={failure} />
            </div>
          ))}
          <Problem>{syncing.error}</Problem>
          <div className="actions">
            <Button aria-disabled={syncing.isBusy} onClick={() => syncing.run(status.sync)}>
              {syncing.isBusy ? "Syncing…" : "Sync now"}
            </Button>
          </div>
        </Dialog>
      )}
    </>
  )
}

/** The open entry's conflict with the server, or the server's refusal of it. */
export const SyncNotice = (): ReactNode => {
  const uri = useEntry()
  const { writable } = useWorkspace()
  const { conflicts, discard, failed, resolve } = useSyncStatus()
  const { error, run } = useAction()
  const conflict = conflicts.find((each) => each.uri === uri)
  const failure = failed.find((each) => each.uri === uri)
  if (failure) {
    return (
      <section className="notice error" aria-label="Refused edit">
        <strong role="alert">The server refused your edit. It is kept in this browser.</strong>
        <Refused failure={failure} />
      </section>
    )
  }
  return (
    conflict && (
      <section className="notice" aria-label="Sync conflict">
        <p role="alert">
          <strong>This entry was also changed on the server.</strong> Choose a version. To combine them, edit and save
          yours below, and then keep it.
        </p>
        <ContentComparison
          unstyled
          mine={conflict.local}
          theirs={conflict.remote}
          labels={["Your version", "On the server"]}
        />
        <Problem>{error}</Problem>
        <div className="choices">
          {writable && (
            <Button onClick={() => run(() => resolve(conflict.uri, conflict.local))}>Keep my version</Button>
          )}
          <Button onClick={() => run(() => discard(conflict.uri))}>Use the server’s</Button>
        </div>
      </section>
    )
  )
}
