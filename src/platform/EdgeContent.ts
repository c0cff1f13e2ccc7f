/**
 * The platform Layer for runtimes that have `fetch` and no storage: a store on a server, or else in memory.
 */
import * as Config from "effect/Config"
import type { ConfigError } from "effect/ConfigError"
import * as Layer from "effect/Layer"
import * as Redacted from "effect/Redacted"
import * as CommonOptions from "../adapters/common/CommonOptions.js"
import * as HttpAdapter from "../adapters/http/HttpAdapter.js"
import type { ContentError } from "../model/ContentError.js"
import * as Failure from "../model/Failure.js"
import * as AutoSelection from "./AutoSelection.js"
import * as Discovery from "./Discovery.js"
import * as Platform from "./Platform.js"

interface ServerOptions extends Omit<HttpAdapter.HttpOptions, "baseUrl"> {
  /** The server that holds the content. With neither this nor an `adapter`, content is kept in memory. */
  readonly baseUrl?: string | URL | undefined
}

/** The Http adapter's options, and the store's. */
export interface EdgeOptions extends ServerOptions, Platform.PlatformOptions {}

const adapter = ({ baseUrl, ...options }: ServerOptions): AutoSelection.AdapterLayer => {
  if (baseUrl !== undefined) return HttpAdapter.layer({ ...options, baseUrl })
  const [idle] =
    Object.entries(options).find(([name, value]) => value !== undefined && !(name in CommonOptions.rules)) ?? []
  return idle === undefined
    ? AutoSelection.layer(options, {})
    : Layer.fail(Failure.badArgument(`The option "${idle}" of EdgeContent needs a server. Give a "baseUrl".`))
}

/** A ready store, the `Environment`, and a registry's built-ins. */
export const layer = (options: EdgeOptions = {}): Layer.Layer<Platform.Services, ContentError> =>
  Platform.layer<ServerOptions>(
    {
      name: "EdgeContent",
      rules: { ...HttpAdapter.rules, baseUrl: { ...HttpAdapter.rules.baseUrl, required: false } },
      adapter,
      builtins: Discovery.builtins
    },
    options
  )

const defaultConfig = (): Config.Config<EdgeOptions> =>
  Config.map(
    Config.all([
      Platform.commonConfig(),
      Platform.optional(Config.string("REX_BASE_URL")),
      Platform.optional(Config.redacted("REX_TOKEN"))
    ]),
    ([common, baseUrl, token]) => ({
      ...common,
      baseUrl,
      authentication: token && { type: "bearer", token: Redacted.value(token) }
    })
  )

/** `layer`, with options from `Config`: by default the common settings, `REX_BASE_URL` and `REX_TOKEN`. */
export const layerConfig = (
  config: Config.Config.Wrap<EdgeOptions> = defaultConfig(),
  fixed: EdgeOptions = {}
): Layer.Layer<Platform.Services, ContentError | ConfigError> => Platform.layerConfig<EdgeOptions>(layer, config, fixed)
