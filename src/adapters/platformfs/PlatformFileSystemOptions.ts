/**
 * The PlatformFileSystem adapter's options, and the rules that they are checked against.
 */
import * as Text from "../../formats/Text.js"
import * as Options from "../../internal/Options.js"
import * as CommonOptions from "../common/CommonOptions.js"

/** The PlatformFileSystem adapter's options. */
export interface PlatformFileSystemOptions extends CommonOptions.CommonOptions {
  /** The folder. `./content` by default. */
  readonly basePath?: string | undefined
  /** The encoding of text that is not Unicode, such as `windows-1252`. */
  readonly encoding?: string | undefined
  /** Nothing else writes to the folder, so conditional writes, `update` and `move` are safe. */
  readonly exclusive?: boolean | undefined
  /** Whether a new file is flushed to disk before it replaces the old one. True by default. */
  readonly durable?: boolean | undefined
}

/** The rules for the options. */
export const rules: Options.Rules<PlatformFileSystemOptions> = {
  ...CommonOptions.rules,
  basePath: {
    expected: "the path of a folder",
    test: (value) => typeof value === "string" && value !== "" && !value.includes("\0")
  },
  encoding: {
    expected: 'an encoding such as "windows-1252"',
    test: (value) => typeof value === "string" && Text.isEncoding(value)
  },
  exclusive: Options.boolean,
  durable: Options.boolean
}
