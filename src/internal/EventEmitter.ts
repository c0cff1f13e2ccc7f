/**
 * A small typed event emitter that runs anywhere.
 */
import * as Effect from "effect/Effect"
import type { Change, Content } from "../model/Content.js"
import { messageOf } from "../model/ContentError.js"

/** A listener of changes that takes the parts apart. It must declare at least two parameters. */
type PositionalListener<Payload> = Payload extends Change
  ? (uri: string, content: Content | null, type: Change["type"]) => unknown
  : never

/** Events to listen to. `Events` maps each name to its payload. */
export interface EventSource<Events> {
  /** Adds a listener, and gives the function that removes it. */
  on<Name extends keyof Events>(name: Name, listener: (payload: Events[Name]) => unknown): () => void
  /** Like `on`, for the next event only. */
  once<Name extends keyof Events>(name: Name, listener: (payload: Events[Name]) => unknown): () => void
  off<Name extends keyof Events>(name: Name, listener: (payload: Events[Name]) => unknown): void
}

/** The events of a store or an adapter, whose listeners may also take `(uri, content, type)`. */
export type ChangeSource<Events> = EventSource<Events> & {
  [Method in keyof EventSource<Events>]: <Name extends keyof Events>(
    name: Name,
    listener: ((payload: Events[Name]) => unknown) | PositionalListener<Events[Name]>
  ) => ReturnType<EventSource<Events>[Method]>
}

/** Events to listen to and to send. */
export interface EventEmitter<Events> extends EventSource<Events> {
  /** Calls each listener with these arguments. One that throws is logged, and does not stop the others. */
  emit<Name extends keyof Events>(name: Name, payload: Events[Name], ...more: ReadonlyArray<unknown>): void
}

interface Registration {
  readonly name: PropertyKey
  readonly listener: (...args: Array<never>) => unknown
  readonly isOnce: boolean
}

/**
 * An emitter that calls `connect` when it gets its first listener, and what that gave when it loses its last. With
 * `spread`, a listener that declares two or more parameters gets those arguments in place of the payload.
 */
export const make = <Events>(
  connect?: (emitter: EventEmitter<Events>) => () => void,
  spread?: (payload: Events[keyof Events]) => ReadonlyArray<unknown>
): EventEmitter<Events> => {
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
    emit: (name, payload, ...more) => {
      for (const each of Array.from(registrations)) {
        if (each.name !== name || !registrations.has(each)) continue
        if (each.isOnce) remove(each)
        const args = spread !== undefined && each.listener.length > 1 ? spread(payload) : [payload, ...more]
        const call = async (): Promise<unknown> => each.listener(...(args as Array<never>))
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
