/**
 * The memory behind `withCaching`: private copies of what was read, dropped least recently used first.
 */
import * as Bytes from "../../model/Bytes.js"
import * as Query from "../../model/Query.js"
import type { Found } from "../Operation.js"

/** The place of one read's answer. It is claimed before the read starts, so that a change meanwhile can void it. */
export interface Claim {
  /** Keeps a copy, unless the path has been forgotten since the claim was made. */
  readonly fill: (found: Found) => void
  /** Must be called when the read has ended, however it ended. */
  readonly release: () => void
}

/** Answers by path. One path has an answer for each `variant` in which it was read. */
export interface ReadCache {
  /** A copy of the answer, if its read started after `since`. */
  readonly get: (path: string, variant: string, since: number) => Found | undefined
  readonly claim: (path: string, variant: string, now: number) => Claim
  readonly forget: (path: string) => void
  readonly clear: () => void
}

type Answers = Map<string, { readonly found: Found; readonly time: number; readonly size: number }>

const copy = (found: Found): Found => ({
  ...Query.copySummary(found),
  revision: found.revision,
  data: Bytes.copy(found.data),
  ...(found.source && { source: new Uint8Array(found.source) })
})

const weigh = ({ data, metadata, source }: Found): number =>
  Bytes.sizeOf(data) + (source?.length ?? 0) + Bytes.sizeOf(JSON.stringify(metadata))

/** An empty cache for so many paths and bytes. */
export const make = (maxItems: number, maxSize: number): ReadCache => {
  // A Map keeps the order of insertion, so the least recently used path is its first.
  const kept = new Map<string, Answers>()
  const claims = new Map<string, Set<Claim>>()
  let total = 0

  const drop = (path: string): void => {
    for (const { size } of kept.get(path)?.values() ?? []) total -= size
    kept.delete(path)
  }
  const touch = (path: string, answers: Answers): void => {
    kept.delete(path)
    kept.set(path, answers)
  }
  const keep = (path: string, variant: string, found: Found, time: number): void => {
    // Answers of two revisions must not stand side by side.
    if (Array.from(kept.get(path)?.values() ?? []).some((old) => old.found.revision !== found.revision)) drop(path)
    const size = weigh(found)
    if (size > maxSize) return
    const answers: Answers = kept.get(path) ?? new Map()
    total += size - (answers.get(variant)?.size ?? 0)
    touch(path, answers.set(variant, { found: copy(found), time, size }))
    for (const oldest of kept.keys()) {
      if (kept.size <= maxItems && total <= maxSize) break
      drop(oldest)
    }
  }

  return {
    get: (path, variant, since) => {
      const answers = kept.get(path)
      const answer = answers?.get(variant)
      if (answers === undefined || answer === undefined || answer.time <= since) return undefined
      touch(path, answers)
      return copy(answer.found)
    },
    claim: (path, variant, now) => {
      const open = claims.get(path) ?? new Set()
      const claim: Claim = {
        fill: (found) => {
          if (claims.get(path) === open) keep(path, variant, found, now)
        },
        release: () => {
          open.delete(claim)
          if (open.size === 0 && claims.get(path) === open) claims.delete(path)
        }
      }
      claims.set(path, open.add(claim))
      return claim
    },
    forget: (path) => {
      drop(path)
      claims.delete(path)
    },
    clear: () => {
      kept.clear()
      claims.clear()
      total = 0
    }
  }
}
