"use client"
/**
 * The status of offline syncing.
 */
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Stream from "effect/Stream"
import { useEffect, useMemo, useState } from "react"
import type { Service, Status } from "../adapters/offline/Offline.js"
import type { ContentInput } from "../model/Content.js"
import type { ContentError } from "../model/ContentError.js"
import * as Failure from "../model/Failure.js"
import { useShared } from "./ContentProvider.js"

/** What `useSyncStatus` gives: the Offline adapter's status, and its actions. */
export interface UseSyncStatus extends Status {
  readonly sync: () => Promise<void>
  readonly resolve: (uri: string, content: ContentInput | null) => Promise<void>
  readonly retry: (uri?: string) => Promise<void>
  readonly discard: (uri: string) => Promise<void>
}

const inSync: Status = {
  online: true,
  ready: true,
  syncing: false,
  pending: 0,
  failed: [],
  conflicts: [],
  error: undefined
}

const unknown: Status = { ...inSync, ready: false }

/** The status of the provider's store. It is not `ready` until the store has answered. One that never syncs is in sync. */
export const useSyncStatus = (): UseSyncStatus => {
  const { offline } = useShared()
  const [latest, setLatest] = useState({ offline, status: unknown })
  useEffect(
    () =>
      offline.listen(
        (service) => Effect.succeed(Option.isSome(service) ? service.value.changes : Stream.succeed(inSync)),
        (status) => setLatest({ offline, status }),
        { onError: (error) => setLatest({ offline, status: { ...unknown, error } }) }
      ),
    [offline]
  )
  const actions = useMemo((): Omit<UseSyncStatus, keyof Status> => {
    const run = (use: (service: Service) => Effect.Effect<void, ContentError>): Promise<void> =>
      offline.run(
        Option.match({
          onSome: use,
          onNone: () => Effect.fail(Failure.unsupported("store's", "sync", "Use the Offline adapter."))
        })
      )
    return {
      sync: () => run((service) => Effect.asVoid(service.sync)),
      resolve: (uri, content) => run((service) => service.resolve(uri, content)),
      retry: (uri) => run((service) => service.retry(uri)),
      discard: (uri) => run((service) => service.discard(uri))
    }
  }, [offline])
  return { ...(latest.offline === offline ? latest.status : unknown), ...actions }
}
