/**
 * A small typed event emitter that runs anywhere.
 */
import * as Effect from "effect/Effect"
import { messageOf } from "../model/ContentError.js"

/** Events to listen to. `Events` maps each name to its payload. */
export interface EventSource<Events> {
  /** Adds a listener, and gives the function that removes it. */
  on<Name extends keyof Events>(name: Name, listener: (payload: Events[Name]) => unknown): () => void
  /** Like `on`, for the next event only. */
  once<Name extends keyof Events>(name: Name, listener: (payload: Events[Name]) => unknown): () => void
  off<Name extends keyof Events>(name: Name, listener: (payload: Events[Name]) => unknown): void
}

/** Events to listen to and to send. */
export interface EventEmitter<Events> extends EventSource<Events> {
  /** Calls each listener. One that throws is logged, and does not stop the others. */
  emit<Name extends keyof Events>(name: Name, payload: Events[Name]): void
}

interface Registration {
  readonly name: PropertyKey
  readonly listener: (payload: never) => unknown
  readonly isOnce: boolean
}

/** An emitter that calls `connect` when it gets its first listener, and what that gave when it loses its last. */
export const make = <Events>(connect?: (emitter: EventEmitter<Events>) => () => void): EventEmitter<Events> => {
  const registrations = new Set<Registration>()
  let disconnect: (() => void) | undefined
  const remove = (registration: Registration): void => {
    if (!registrations.delete(registration) || registrations.size > 0) return
    disconnect?.()
    disconnect = undefined
  }
  const add = (registration: Registration): (() => void) => {
    if (registrations.add(registration).size === 1) disconnect = connect?.(emitter)
    return () => remove(registration)
  }
  const emitter: EventEmitter<Events> = {
    on: (name, listener) => add({ name, listener, isOnce: false }),
    once: (name, listener) => add({ name, listener, isOnce: true }),
    off: (name, listener) => {
      for (const each of registrations) if (each.name === name && each.listener === listener) remove(each)
    },
    emit: (name, payload) => {
      for (const each of Array.from(registrations)) {
        if (each.name !== name || !registrations.has(each)) continue
        if (each.isOnce) remove(each)
        const call = async (): Promise<unknown> => each.listener(payload as never)
        call().catch((thrown) =>
          Effect.runFork(
            Effect.logWarning(`rex-content: a listener for "${String(name)}" failed: ${messageOf(thrown)}`)
          )
        )
      }
    }
  }
  return emitter
}

/** An emitter with no listeners. */
export const createEventEmitter = <Events = Record<string, unknown>>(): EventEmitter<Events> => make()
