/**
 * The store that `--store` names.
 */
import { createHash } from "node:crypto"
import { realpathSync, statSync } from "node:fs"
import { join } from "node:path"
import { fileURLToPath } from "node:url"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Option from "effect/Option"
import type * as Scope from "effect/Scope"
import { ContentAdapter, type Service } from "../adapters/ContentAdapter.js"
import * as Config from "../adapters/common/Config.js"
import * as ConfigFile from "../adapters/filesystem/ConfigFile.js"
import * as FileSystemAdapter from "../adapters/filesystem/FileSystemAdapter.js"
import * as Eithers from "../internal/Eithers.js"
import {
  type ContentError,
  ContentNotFoundError,
  toContentError,
  UnsupportedSchemeError
} from "../model/ContentError.js"
import * as Failure from "../model/Failure.js"
import * as ContentStore from "../store/ContentStore.js"
import type { Common } from "./Command.js"
import * as Ignoring from "./Ignoring.js"
import * as UserFolders from "./UserFolders.js"

type AdapterLayer = Layer.Layer<ContentAdapter, ContentError>

/** What a command means to do with a store. */
export interface Access {
  readonly writes?: boolean | undefined
  /** Whether a folder or table that is not there yet will do. */
  readonly creates?: boolean | undefined
  /** For a folder, what to go by in place of its config. */
  readonly settings?: Pick<Config.Settings, "formats" | "ignore"> | undefined
}

const nameFor = (place: string): string => createHash("sha256").update(place).digest("hex").slice(0, 32)

const folder = (path: string, { encoding, ignore }: Common, { creates, settings, writes }: Access): AdapterLayer => {
  const found = statSync(path, { throwIfNoEntry: false })
  if (found === undefined ? !creates : !found.isDirectory()) {
    return Layer.fail(
      new ContentNotFoundError({ message: `There is no folder "${path}". Check the path of the store.` })
    )
  }
  const cache = UserFolders.cache()
  const indexPath = found && cache && join(cache, `${nameFor(realpathSync(path))}.index`)
  const options = { basePath: path, encoding, indexPath, readOnly: !writes }
  if (settings !== undefined) return FileSystemAdapter.layer({ ...options, ...settings, indexPath: undefined })
  if (ignore === undefined) return FileSystemAdapter.layer(options)
  // The adapter's option would take the place of the config's list.
  return Layer.unwrapEffect(
    Effect.map(ConfigFile.read(path), (config) =>
      FileSystemAdapter.layer({ ...options, ignore: [...(config?.ignore ?? []), ...ignore] })
    )
  )
}

/** Takes a parameter of ours out of a URL. */
const take = (url: URL, name: string): string | undefined => {
  const value = url.searchParams.get(name) ?? undefined
  if (value !== undefined) url.searchParams.delete(name)
  return value
}

/** Refuses what `take` has left. A misspelt "endpoint" would otherwise send the content to another server. */
const refuseRest = ({ protocol, searchParams }: URL, remedy: string): void => {
  const [name] = searchParams.keys()
  if (name !== undefined) throw Failure.badArgument(`An ${protocol} URL has no parameter "${name}". ${remedy}`)
}

const decode = (text: string): string => {
  try {
    return decodeURIComponent(text)
  } catch {
    throw Failure.badArgument('The URL is not properly percent-encoded. Write "%" as "%25".')
  }
}

const http = async (url: URL, { writes }: Access): Promise<AdapterLayer> => {
  const { layer } = await import("../adapters/http/HttpAdapter.js")
  refuseRest(url, "Give a token in REX_TOKEN.")
  const token = process.env.REX_TOKEN
  const basic = {
    type: "basic",
    username: decode(url.username),
    password: decode(url.password)
  } as const
  const authentication = url.username || url.password ? basic : token ? ({ type: "bearer", token } as const) : undefined
  return layer({ baseUrl: url.origin + url.pathname, authentication, readOnly: !writes })
}

const postgres = async (url: URL, { creates, writes }: Access): Promise<AdapterLayer> => {
  const { isMissing } = await import("../adapters/postgres/Tables.js")
  const { layer } = await import("../adapters/postgres/PostgresAdapter.js")
  const adapter = layer({ table: take(url, "table"), schema: take(url, "schema"), url: url.href, readOnly: !writes })
  if (writes || !creates) return adapter
  // A dry run creates no tables. To it, a store that has yet to be made is an empty one.
  const Memory = await import("../adapters/memory/MemoryAdapter.js")
  return Layer.catchAll(adapter, (error) => (isMissing(error) ? Memory.layer({ readOnly: true }) : Layer.fail(error)))
}

const s3 = async (url: URL, { writes }: Access): Promise<AdapterLayer> => {
  const { layer } = await import("../adapters/s3/S3Adapter.js")
  const { env } = process
  const accessKeyId = decode(url.username) || env.AWS_ACCESS_KEY_ID
  const secretAccessKey = decode(url.password) || env.AWS_SECRET_ACCESS_KEY
  const sessionToken = url.username ? undefined : env.AWS_SESSION_TOKEN
  const endpoint = take(url, "endpoint") ?? (env.AWS_ENDPOINT_URL_S3 || env.AWS_ENDPOINT_URL || undefined)
  const region = take(url, "region") ?? (env.AWS_REGION || env.AWS_DEFAULT_REGION || undefined)
  const conditions = take(url, "conditions")?.split(",").filter(Boolean)
  refuseRest(url, 'It takes "region", "endpoint" and "conditions".')
  if (!accessKeyId !== !secretAccessKey) {
    throw Failure.badArgument("The S3 key is half given. Set both AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.")
  }
  return layer({
    bucket: url.hostname,
    prefix: decode(url.pathname.slice(1)) || undefined,
    endpoint,
    region,
    conditions: conditions && Object.fromEntries(conditions.map((name) => [name, true])),
    credentials: accessKeyId && secretAccessKey ? { accessKeyId, secretAccessKey, sessionToken } : undefined,
    readOnly: !writes
  })
}

const servers = new Map([
  ["http", http],
  ["https", http],
  ["postgres", postgres],
  ["postgresql", postgres],
  ["s3", s3]
])

/** Whether a store's name is the URL of a server. */
export const isServer = (store: string): boolean => servers.has(/^(\w+):/.exec(store)?.[1]?.toLowerCase() ?? "")

const adapterFor = async (flags: Common, access: Access): Promise<AdapterLayer> => {
  const { encoding, store = "." } = flags
  const [, name = "", slashes] = /^([a-z][a-z\d+.-]+):(\/\/)?/i.exec(store) ?? []
  const scheme = name.toLowerCase()
  if (slashes === undefined && !servers.has(scheme)) return folder(store, flags, access)
  // The URL may hold a password, so no message repeats it.
  if (slashes === undefined || !URL.canParse(store)) {
    const remedy = `Start it with ${scheme}:// and percent-encode its password.`
    return Layer.fail(Failure.badArgument(`The ${scheme}: URL is not well formed. ${remedy}`))
  }
  if (scheme === "file") return folder(fileURLToPath(store), flags, access)
  const connect = servers.get(scheme)
  if (connect !== undefined && encoding !== undefined) {
    return Layer.fail(Failure.badArgument("--encoding is for the files of a folder. Leave it out for a server."))
  }
  if (connect !== undefined) return connect(new URL(store), access)
  const message = `No store has the scheme "${scheme}:". Give a folder, or an http(s):, postgres: or s3: URL.`
  return Layer.fail(new UnsupportedSchemeError({ scheme, message }))
}

const start = (layer: AdapterLayer): Effect.Effect<Service, ContentError, Scope.Scope> =>
  Effect.tap(Effect.map(Layer.build(layer), Context.get(ContentAdapter)), (it) => it.learnCapabilities ?? Effect.void)

/** A store over an adapter that has been opened. */
export const over = (adapter: Service): Effect.Effect<ContentStore.Store, ContentError, Scope.Scope> =>
  Effect.provideService(ContentStore.make(), ContentAdapter, adapter)

/** The store, for as long as the Scope. It is read-only unless the command writes. */
export const open = (
  flags: Common,
  access: Access = {}
): Effect.Effect<ContentStore.Store, ContentError, Scope.Scope> =>
  Effect.tryPromise({ try: () => adapterFor(flags, access), catch: (thrown) => toContentError(thrown) }).pipe(
    Effect.flatMap(start),
    Effect.flatMap((adapter) =>
      flags.ignore !== undefined && isServer(flags.store ?? ".")
        ? Eithers.toEffect(Ignoring.apply(adapter, flags.ignore))
        : Effect.succeed(adapter)
    ),
    Effect.flatMap(over)
  )

/** A folder on this machine for what belongs to a server's store, and has no room there. */
export const localState = ({ store = "." }: Common): Effect.Effect<Service, ContentError, Scope.Scope> => {
  const { origin, pathname } = new URL(store)
  const name = nameFor(origin + pathname.replace(/\/+$/, ""))
  return start(FileSystemAdapter.layer({ basePath: join(UserFolders.state(), name) }))
}

/** The path of a store that is a folder. */
export const folderOf = ({ store = "." }: Common): string | undefined =>
  isServer(store) ? undefined : /^file:\/\//i.test(store) ? fileURLToPath(store) : store

/** The config of the store's folder, if it has one. */
export const configOf = (store: ContentStore.Store): Config.Settings | undefined =>
  Option.getOrUndefined(store.service(Config.Config))

/** A service that a plugin or a middleware has put on the store. */
export const service = <Id, Value>(
  store: ContentStore.Store,
  tag: Context.Tag<Id, Value>
): Effect.Effect<Value, ContentError> =>
  Option.match(store.service(tag), {
    onSome: (found) => Effect.succeed(found),
    onNone: () =>
      Effect.fail(Failure.unsupported(store.adapter.description.name, tag.key, "Run the command where the content is."))
  })
