/**
 * Keeps a change that the adapter's description rules out from reaching the driver.
 */
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import * as Streams from "../../internal/Streams.js"
import * as Bytes from "../../model/Bytes.js"
import type { Description } from "../../model/Capabilities.js"
import { annotate, ContentAccessError, type ContentError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Failure from "../../model/Failure.js"
import type { Driver } from "../Driver.js"
import { type CallOf, type Change, changes, intercept } from "../intercept.js"

/** The refusal of a change by a read-only adapter. */
export const readOnly = (adapter: string, uri: string): ContentAccessError =>
  new ContentAccessError({ uri, message: `The ${adapter} adapter is read-only. Open it without "readOnly" to write.` })

/** Refuses what the adapter does not declare. `maxSize` is for content, and spares the library's own records of it. */
export const apply = (driver: Driver, { capabilities, constraints, name }: Description): Driver => {
  const lacks = (capability: "conditionalWrites" | "conditionalDeletes"): ContentError | undefined => {
    if (capabilities[capability]) return undefined
    const remedy = "Leave the condition out if the last writer may win, or use an adapter that has it."
    return Failure.unsupported(name, capability, driver.remedyFor?.(capability) ?? remedy)
  }
  const limitOf = (uri: string): number | undefined =>
    constraints.maxSize && !ContentUri.isReserved(uri) ? constraints.maxSize : undefined
  const tooLarge = (uri: string, limit: number): ContentError =>
    annotate(Failure.overLimit(`"${uri}"`, limit, "bytes", "maxSize"), { uri })

  const refusal = (call: Change | CallOf<"read" | "createDirectory">): ContentError | undefined => {
    if (call.type === "read") return undefined
    if (call.type === "transact") return call.steps.map(refusal).find(Boolean)
    if (constraints.readOnly) return readOnly(name, call.type === "move" ? call.from : call.uri)
    if (call.type === "move" || call.type === "createDirectory") return undefined
    if (call.type === "delete") return call.options.ifRevision === undefined ? undefined : lacks("conditionalDeletes")
    const limit = limitOf(call.uri)
    if (call.type === "write" && limit && Bytes.sizeOf(call.content.data) > limit) return tooLarge(call.uri, limit)
    if (call.options.bestEffort && driver.triesConditions?.()) return undefined
    return call.options.ifRevision !== undefined || call.options.failIfExists ? lacks("conditionalWrites") : undefined
  }

  const bounded = (call: CallOf<"writeStream">): typeof call => {
    const limit = limitOf(call.uri)
    if (limit === undefined) return call
    const data = Stream.suspend(() => {
      let size = 0
      return Streams.mapEffect(call.content.data, (chunk) => {
        size += chunk.length
        return size > limit ? Effect.fail(tooLarge(call.uri, limit)) : Effect.succeed(chunk)
      })
    })
    return { ...call, content: { ...call.content, data } }
  }

  return intercept(
    driver,
    (call, next) => {
      const guarded = (): ReturnType<typeof next> => {
        const error = refusal(call)
        return error ? Effect.fail(error) : next(call.type === "writeStream" ? bounded(call) : call)
      }
      const learn = constraints.readOnly ? undefined : driver.learnCapabilities
      return learn ? Effect.flatMap(learn, guarded) : guarded()
    },
    [...changes, "createDirectory"]
  )
}
