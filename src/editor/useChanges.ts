/**
 * When to reload a result that depends on many entries.
 */
import { useEffect, useState } from "react"
import { useSyncStatus } from "rex-content/react"
import { useWorkspace } from "./Workspace.js"

const quietMillis = 300

/** A key that changes after a burst of changes to the store, and when the server has taken this browser's edits. */
export const useChanges = (): string => {
  const { store } = useWorkspace()
  const { online, pending } = useSyncStatus()
  const [bursts, setBursts] = useState(0)
  useEffect(() => {
    let timer: ReturnType<typeof setTimeout> | undefined
    const stop = store.watch("**", () => {
      clearTimeout(timer)
      timer = setTimeout(() => setBursts((count) => count + 1), quietMillis)
    })
    return () => {
      clearTimeout(timer)
      stop()
    }
  }, [store])
  return JSON.stringify([bursts, online, pending > 0])
}
