/**
 * The FileSystem adapter's options, and the rules that they are checked against.
 */
import * as Duration from "effect/Duration"
import * as Either from "effect/Either"
import * as Text from "../../formats/Text.js"
import * as Options from "../../internal/Options.js"
import type { ContentOperationError } from "../../model/ContentError.js"
import * as Failure from "../../model/Failure.js"
import * as CommonOptions from "../common/CommonOptions.js"

/** How a folder is watched. */
export interface FileWatchOptions {
  /** False reports each existing entry as created when watching starts for a first subscriber. */
  readonly ignoreInitial?: boolean | undefined
  /** True passes over folders that may not be read. Otherwise watching fails to start. */
  readonly ignorePermissionErrors?: boolean | undefined
  /** Polls this often and asks the system for no events, as a network drive needs. */
  readonly interval?: Duration.DurationInput | undefined
}

/** The FileSystem adapter's options. */
export interface FileSystemOptions extends CommonOptions.CommonOptions {
  /** The folder. `./content` by default. */
  readonly basePath?: string | undefined
  /** Another name for `basePath`. */
  readonly baseDir?: string | undefined
  /** The encoding of text that is not Unicode, such as `windows-1252`. */
  readonly encoding?: string | undefined
  /** Whether a write makes the folders that it needs. True by default. */
  readonly createMissingDirectories?: boolean | undefined
  /** Whether symbolic links may lead out of the folder. False by default. */
  readonly followSymlinks?: boolean | undefined
  /** Globs for files and folders that are not content. They take the place of the config's. */
  readonly ignore?: string | ReadonlyArray<string> | undefined
  /** Whether a write is flushed to disk before it succeeds. True by default. */
  readonly durable?: boolean | undefined
  /** A file in which to keep what queries have parsed, for the next process. */
  readonly indexPath?: string | undefined
  /** True watches from the start, and false never. By default, for as long as anyone subscribes. */
  readonly watch?: boolean | undefined
  readonly watchOptions?: FileWatchOptions | undefined
}

const text = (expected: string): Options.Rule => ({
  expected,
  test: (value) => typeof value === "string" && value !== "" && !value.includes("\0")
})

const glob: Options.Rule = {
  expected: 'a glob with no leading "!"',
  test: (value) => text("").test(value) && !String(value).startsWith("!")
}

/** The rules for the options. */
export const rules: Options.Rules<FileSystemOptions> = {
  ...CommonOptions.rules,
  basePath: text("the path of a folder"),
  baseDir: text("the path of a folder"),
  encoding: {
    expected: 'an encoding such as "windows-1252"',
    test: (value) => typeof value === "string" && Text.isEncoding(value)
  },
  createMissingDirectories: Options.boolean,
  followSymlinks: Options.boolean,
  ignore: Options.either(glob, Options.listOf(glob)),
  durable: Options.boolean,
  indexPath: text("the path of a file"),
  watch: Options.boolean,
  watchOptions: Options.nested({
    ignoreInitial: Options.boolean,
    ignorePermissionErrors: Options.boolean,
    interval: {
      expected: 'a duration from 1 ms to a day, such as "2 seconds"',
      test: (value) =>
        Options.duration.test(value) &&
        Duration.between(value as Duration.DurationInput, { minimum: 1, maximum: "1 day" })
    }
  } satisfies Options.Rules<FileWatchOptions>)
}

const contradiction = (options: FileSystemOptions): string | undefined => {
  const { baseDir, basePath, enableEvents, watch, watchOptions } = options
  if (basePath !== undefined && baseDir !== undefined && basePath !== baseDir) {
    return '"basePath" and "baseDir" name different folders'
  }
  if (watch === false && watchOptions !== undefined) return '"watchOptions" has no effect with "watch: false"'
  return enableEvents === false && watch !== true && watchOptions !== undefined
    ? '"watchOptions" has no effect with "enableEvents: false"'
    : undefined
}

/** The options, if each follows its rule and none contradicts another. */
export const check = (
  owner: string,
  options: FileSystemOptions
): Either.Either<FileSystemOptions, ContentOperationError> =>
  Either.flatMap(Options.check(owner, options, rules), () => {
    const fault = contradiction(options)
    return fault === undefined
      ? Either.right(options)
      : Either.left(Failure.badArgument(`In the options of ${owner}, ${fault}. Leave one out.`))
  })
