/**
 * The editor's files in front of the content server. They are at `/` and below `/.rex/editor/`, where no entry can be.
 */
import { createHash } from "node:crypto"
import { readdirSync, readFileSync, realpathSync, statSync } from "node:fs"
import type { RequestListener } from "node:http"
import { basename } from "node:path"
import { fileURLToPath } from "node:url"
import * as Effect from "effect/Effect"
import type * as Config from "../adapters/common/Config.js"
import { ContentAdapterError, type ContentError, messageOf } from "../model/ContentError.js"
import * as ContentType from "../model/ContentType.js"
import { hasToken } from "../server/Authentication.js"
import * as VaultSettings from "./VaultSettings.js"

const prefix = "/.rex/editor/"

const policy = [
  "default-src 'none'",
  ...["script", "style", "connect", "worker"].map((kind) => `${kind}-src 'self'`),
  "img-src 'self' data: blob:",
  ...["base-uri", "form-action", "frame-ancestors"].map((name) => `${name} 'none'`)
].join("; ")

const headers = {
  "content-security-policy": policy,
  "x-content-type-options": "nosniff",
  "referrer-policy": "no-referrer",
  "cache-control": "no-cache",
  // Relative to the worker, so that it also holds below a proxy's path.
  "service-worker-allowed": "../../"
}

/** What tells a store from all others. A folder that has taken another's path has another inode. */
const identify = (store: string): { readonly key: string; readonly name: string; readonly path?: string } => {
  const url = /^[a-z][a-z\d+.-]+:\/\//i.test(store) ? new URL(store) : undefined
  if (url === undefined || url.protocol === "file:") {
    const path = realpathSync(url ? fileURLToPath(url) : store)
    return { key: `${path}\0${statSync(path, { bigint: true }).ino}`, name: basename(path), path }
  }
  url.password = ""
  url.searchParams.delete("password")
  const { AWS_ENDPOINT_URL, AWS_ENDPOINT_URL_S3 } = process.env
  const endpoint = url.protocol === "s3:" ? (AWS_ENDPOINT_URL_S3 ?? AWS_ENDPOINT_URL ?? "") : ""
  return { key: `${url.href}\0${endpoint}`, name: url.host + url.pathname.replace(/\/$/, "") }
}

/** Which store is served. */
export interface Options {
  /** The value of `--store`. */
  readonly store: string | undefined
  /** The server's token. With one, the store's name is left out, since the editor's own files need none. */
  readonly token: string | undefined
  /** The config of the store's folder. */
  readonly config: Config.Settings | undefined
}

const start = (content: RequestListener, { config, store = ".", token }: Options): RequestListener => {
  const { key, name, path: root } = identify(store)
  const id = createHash("sha256").update(key).digest("hex").slice(0, 32)
  const folder = new URL("../editor/", import.meta.url)
  const files = new Map(readdirSync(folder).map((file) => [file, readFileSync(new URL(file, folder))]))
  files.set("store.json", Buffer.from(JSON.stringify({ id, name: token === undefined ? name : undefined })))
  const collections = Object.entries(config?.collections ?? {}).map(([name, collection]) => ({ name, ...collection }))
  const [stores, own] = [`${prefix}stores/`, `${prefix}stores/${id}/`]
  const settings = new Map<string, () => unknown>([
    [`${own}.rex/collections.json`, () => collections],
    [`${own}.rex/vault.json`, () => (root === undefined ? null : VaultSettings.read(root, config))]
  ])

  return (request, response) => {
    const { method, url = "/" } = request
    // Without the token, the request goes on to be refused like any other.
    const isAllowed = token === undefined || hasToken({ authorization: request.headers.authorization ?? "" }, token)
    if (method === "GET" && settings.has(url) && isAllowed) {
      const type = { "content-type": "application/json", "cache-control": "no-store" }
      return void response.writeHead(200, { ...headers, ...type }).end(JSON.stringify(settings.get(url)?.()))
    }
    // The page names its store in every request. A tab that outlives its server must not reach the next one on this port.
    if (url.startsWith(own)) request.url = url.slice(own.length - 1)
    else if (url.startsWith(stores)) {
      return void response.writeHead(503, { "content-type": "text/plain" }).end("Another store is served here now.")
    }
    const path = url.replace(/\?.*/s, "")
    const file = path === "/" ? "index.html" : path.startsWith(prefix) ? path.slice(prefix.length) : ""
    const body = method === "GET" || method === "HEAD" ? files.get(file) : undefined
    if (body === undefined) return content(request, response)
    const type = `${ContentType.fromUri(file)}; charset=utf-8`
    response.writeHead(200, { ...headers, "content-type": type, "content-length": body.length }).end(body)
  }
}

/** A listener that serves the editor, and leaves all else to `content`. */
export const make = (content: RequestListener, options: Options): Effect.Effect<RequestListener, ContentError> =>
  Effect.try({
    try: () => start(content, options),
    catch: (cause) => {
      const message = `The editor cannot be served: ${messageOf(cause)}. Install rex-content again.`
      return new ContentAdapterError({ cause, message, retryable: false })
    }
  })
