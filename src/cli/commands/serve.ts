import type { RequestListener } from "node:http"
import { type AddressInfo, isIPv6 } from "node:net"
import * as Effect from "effect/Effect"
import * as IndexingPlugin from "../../plugins/indexing/IndexingPlugin.js"
import * as ReferencesPlugin from "../../plugins/references/ReferencesPlugin.js"
import * as SearchPlugin from "../../plugins/search/SearchPlugin.js"
import * as Plugin from "../../registry/Plugin.js"
import { checkHost, type HostOptions } from "../../server/Authentication.js"
import { createNodeHandler } from "../../server/NodeHandler.js"
import * as Collections from "../Collections.js"
import * as Command from "../Command.js"
import * as Editing from "../Editing.js"
import * as EditorRoutes from "../EditorRoutes.js"
import * as Listening from "../Listening.js"
import * as Output from "../Output.js"
import * as Stores from "../Stores.js"

const guarded =
  (listener: RequestListener, options: HostOptions): RequestListener =>
  (request, response) => {
    const refusal = checkHost(request.headers, options)
    if (refusal === undefined) listener(request, response)
    else response.writeHead(403, { "content-type": "application/json" }).end(JSON.stringify(refusal))
  }

const graceMillis = 10_000

/** `rex serve`. */
export const command: Command.Command = Command.make({
  arguments: "",
  flags: {
    port: { short: "p", value: "N", help: "The port (4780 by default; 0 takes a free one)" },
    host: { value: "ADDRESS", help: "The address to bind (127.0.0.1 by default)" },
    write: { help: "Allow writes" },
    ui: { help: "Serve the editor too" },
    token: { value: "SECRET", help: "Require this token of every request, and allow writes (or set REX_SERVE_TOKEN)" },
    "allow-host": { value: "NAME", multiple: true, help: "A host name to answer to, besides localhost" },
    cors: { value: "ORIGIN", multiple: true, help: "Another origin whose pages may use the server" },
    dotfiles: { help: "Serve names that start with a dot" },
    "max-body": { value: "N", help: "The most bytes in a request (64 MiB by default)" },
    "no-history": { help: "Keep no earlier versions" }
  },
  examples: ["rex serve --store content", "rex serve --ui --write", "rex serve --port 8080 --write"],
  run: (_, flags) =>
    Effect.gen(function* () {
      const { cors, dotfiles, host = "127.0.0.1", port = 4780, token = process.env.REX_SERVE_TOKEN } = flags
      const writes = flags.write === true || token !== undefined
      const plugins = [IndexingPlugin.make(), SearchPlugin.make(), ReferencesPlugin.make()]
      const store = yield* Plugin.install(
        yield* Editing.versioned(yield* Stores.open(flags, { writes }), flags),
        plugins
      )
      const handler = yield* Effect.acquireRelease(
        Effect.sync(() =>
          createNodeHandler(store, { cors, dotfiles, maxBodySize: flags["max-body"], readOnly: !writes, token })
        ),
        ({ dispose }) => Effect.promise(dispose)
      )
      if (flags.ui) yield* Collections.verify(store)
      const routes = flags.ui
        ? yield* EditorRoutes.make(handler, { store: flags.store, token, config: Stores.configOf(store) })
        : handler
      const server = yield* Listening.listen(guarded(routes, { cors, hosts: [host, ...(flags["allow-host"] ?? [])] }), {
        host,
        port,
        graceMillis
      })
      const url = `http://${isIPv6(host) ? `[${host}]` : host}:${(server.address() as AddressInfo).port}/`
      yield* Output.print(flags.json ? JSON.stringify({ url, readOnly: !writes }) : url)
      Output.note(`Serving ${writes ? "with writes allowed" : "read-only"}. Stop with Ctrl-C.`)
      yield* Effect.never
    })
})
