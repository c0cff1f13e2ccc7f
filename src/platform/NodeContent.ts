/**
 * The platform Layer for Node, Bun and Deno: a store on a folder.
 */
import type * as Config from "effect/Config"
import type { ConfigError } from "effect/ConfigError"
import type * as Layer from "effect/Layer"
import * as FileSystemAdapter from "../adapters/filesystem/FileSystemAdapter.js"
import type { ContentError } from "../model/ContentError.js"
import * as AutoSelection from "./AutoSelection.js"
import * as Discovery from "./Discovery.js"
import * as NodePlatform from "./NodePlatform.js"
import * as Platform from "./Platform.js"

/** The FileSystem adapter's options, and the store's. */
export interface NodeOptions extends FileSystemAdapter.FileSystemOptions, Platform.PlatformOptions {}

/** A ready store, the `Environment`, and a registry's built-ins. */
export const layer = (options: NodeOptions = {}): Layer.Layer<Platform.Services, ContentError> =>
  Platform.layer<FileSystemAdapter.FileSystemOptions>(
    {
      name: "NodeContent",
      rules: FileSystemAdapter.rules,
      adapter: (own) => AutoSelection.layer(...AutoSelection.preferring("files", NodePlatform.files, own)),
      // `file:` is the store's own folder. A store that has none opens no other.
      builtins: (running) =>
        running.description.schemes.includes("file") ? NodePlatform.builtins(running) : Discovery.builtins(running)
    },
    options
  )

/** `layer`, with options from `Config`: by default `REX_BASE_PATH`, `REX_READ_ONLY`, `REX_MAX_SIZE` and `REX_TIMEOUT`. */
export const layerConfig = (
  config: Config.Config.Wrap<NodeOptions> = Platform.commonConfig(),
  fixed: NodeOptions = {}
): Layer.Layer<Platform.Services, ContentError | ConfigError> => Platform.layerConfig<NodeOptions>(layer, config, fixed)
