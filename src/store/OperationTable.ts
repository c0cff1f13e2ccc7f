/**
 * The store's operations, once. The store binds them to its core, a registry forwards them, and the Promise API wraps
 * them. A new operation is a member of `Operations` and a row here.
 */
import * as Effect from "effect/Effect"
import * as Streams from "../internal/Streams.js"
import * as Authentication from "../model/Authentication.js"
import type { Core } from "./Core.js"
import * as Deleting from "./Deleting.js"
import * as Listing from "./Listing.js"
import * as Reading from "./Reading.js"
import type { Operations } from "./Store.js"
import * as Transaction from "./Transaction.js"
import * as Transfer from "./Transfer.js"
import * as Watching from "./Watching.js"
import * as Writing from "./Writing.js"

/** The name of an operation. */
export type Name = keyof Operations

interface Row<Method extends (...args: never) => unknown> {
  readonly run: (core: Core, ...args: Authentication.Normalized<Parameters<Method>>) => ReturnType<Method>
  /** The position of the options among its arguments, if it gives one result and so has a Promise form. */
  readonly optionsAt?: 1 | 2
}

type Table = { readonly [Each in Name]-?: Row<NonNullable<Operations[Each]>> }

/** Each operation's implementation. */
export const table = {
  read: { run: Reading.read as Table["read"]["run"], optionsAt: 1 },
  write: { run: Writing.write, optionsAt: 2 },
  update: { run: Writing.update as Table["update"]["run"], optionsAt: 2 },
  delete: { run: Deleting.remove, optionsAt: 1 },
  list: { run: Listing.list, optionsAt: 1 },
  query: { run: Listing.query, optionsAt: 1 },
  exists: { run: Reading.exists, optionsAt: 1 },
  stat: { run: (core, uri, options) => Reading.stat(core, "stat", uri, options), optionsAt: 1 },
  getMetadata: {
    run: (core, uri, options) => Effect.map(Reading.stat(core, "getMetadata", uri, options), (stat) => stat.metadata),
    optionsAt: 1
  },
  move: { run: (core, from, to, options) => Transfer.transfer(core, "Move", from, to, options), optionsAt: 2 },
  copy: { run: (core, from, to, options) => Transfer.transfer(core, "Copy", from, to, options), optionsAt: 2 },
  createDirectory: { run: Writing.createDirectory, optionsAt: 1 },
  transaction: { run: Transaction.transaction as Table["transaction"]["run"], optionsAt: 1 },
  open: { run: (core, uri, options) => Reading.open(core, "open", uri, options), optionsAt: 1 },
  writeStream: { run: Writing.writeStream, optionsAt: 2 },
  checkPermission: { run: Reading.checkPermission, optionsAt: 2 },
  readStream: { run: Reading.readStream },
  watch: { run: (core, pattern, options) => Streams.unwrapScoped(Watching.subscribe(core, pattern, options)) },
  subscribe: { run: Watching.subscribe },
  liveQuery: { run: Watching.liveQuery },
  withLock: { run: Writing.withLock }
} satisfies Table

/** An operation, without its types. */
export type Method = (...args: ReadonlyArray<unknown>) => unknown

/** The operations, each made by one function. */
export const build = (make: (name: Name) => Method): Operations =>
  Object.fromEntries(Object.keys(table).map((name) => [name, make(name as Name)])) as unknown as Operations

/** The operations of one store. They normalize the credentials in their options. */
export const bind = (core: Core): Operations =>
  build((name) => {
    const { optionsAt = name === "readStream" ? 1 : undefined, run } = table[name] as Row<Method>
    if (optionsAt === undefined) return run.bind(undefined, core)
    return (...given) => {
      const args = [...given]
      args[optionsAt] = Authentication.inOptions(args[optionsAt], core.adapter.description)
      return run(core, ...args)
    }
  })
