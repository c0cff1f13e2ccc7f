/**
 * A command as data: its arguments, its flags and its examples, from which both parsing and help follow.
 */
import { parseArgs } from "node:util"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type * as Scope from "effect/Scope"
import { type ContentError, messageOf } from "../model/ContentError.js"
import * as Failure from "../model/Failure.js"

/** A switch, or with `value` a flag that takes one. */
export interface Flag {
  readonly help: string
  readonly short?: string
  /** The value's name in the help. `N` stands for a whole number. */
  readonly value?: string
  readonly multiple?: true
}

type ValueOf<F> = F extends { readonly multiple: true }
  ? ReadonlyArray<string>
  : F extends { readonly value: "N" }
    ? number
    : F extends { readonly value: string }
      ? string
      : boolean

/** The flags that were given. */
export type Values<Flags> = { readonly [Name in keyof Flags]?: ValueOf<Flags[Name]> }

const common = {
  store: {
    short: "s",
    value: "FOLDER|URL",
    help: "A folder (the current one by default), or an http(s):, postgres: or s3: URL"
  },
  encoding: { value: "NAME", help: "The encoding of a folder's files that are not Unicode, such as windows-1252" },
  ignore: { value: "GLOB", multiple: true, help: "Leave out these files and folders, besides those in the config" },
  json: { help: "Print JSON" },
  help: { short: "h", help: "Show this help" }
} as const satisfies Record<string, Flag>

/** The flags that every command takes. */
export type Common = Values<typeof common> & {
  /** The command as it was typed, for the log. It has no store and no password. */
  readonly commandLine?: string | undefined
}

/** What a command does with the words after its name. */
export interface Command {
  readonly help: (name: string, summary: string) => string
  /** Gives `undefined` if help is asked for. */
  readonly parse: (words: ReadonlyArray<string>, name?: string) => Either.Either<Run | undefined, ContentError>
}

type Run = Effect.Effect<void, ContentError, Scope.Scope>

interface Definition<Flags> {
  /** Such as `<uri> [file]`. One in angle brackets is required, and one that ends in `...` may be repeated. */
  readonly arguments: string
  readonly flags: Flags
  readonly examples: ReadonlyArray<string>
  readonly run: (args: ReadonlyArray<string>, flags: Values<Flags> & Common) => Run
}

const describe = (flags: Readonly<Record<string, Flag>>): string => {
  const rows = Object.entries(flags).map(([name, { help, short, value }]) => ({
    help,
    spelling: `${short === undefined ? "   " : `-${short},`} --${name} ${value ?? ""}`
  }))
  const width = Math.max(...rows.map(({ spelling }) => spelling.length))
  return rows.map(({ help, spelling }) => `  ${spelling.padEnd(width)}  ${help}`).join("\n")
}

// No flag is a digit, but `parseArgs` would take `-5` for one. No word on a command line has a zero byte.
const hideSign = (word: string): string => word.replace(/^-(?=\.?\d)/, "\0")
const showSign = (word: string): string => word.replace("\0", "-")

const quote = (word: string): string => (/^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`)

const withoutSecrets = (word: string): string =>
  /^[a-z][a-z\d+.-]+:\/\//i.test(word) ? word.replace(/\/\/.*@/s, "//").replace(/([?&]password=)[^&]*/gi, "$1") : word

const spell = (name: string, positionals: ReadonlyArray<string>, given: Record<string, unknown>): string => {
  const { json: _json, store: _store, ...shown } = given
  const flags = Object.entries(shown).flatMap(([flag, value]) =>
    value === true ? `--${flag}` : [value].flat().flatMap((each) => [`--${flag}`, String(each)])
  )
  return [name, ...positionals.map(withoutSecrets), ...flags].map(quote).join(" ")
}

/** A command. */
export const make = <const Flags extends Readonly<Record<string, Flag>>>(definition: Definition<Flags>): Command => {
  const flags: Readonly<Record<string, Flag>> = { ...definition.flags, ...common }
  const expected = definition.arguments.split(" ").filter(Boolean)
  const options = Object.fromEntries(
    Object.entries(flags).map(([name, { short, value }]) => [
      name,
      { type: value ? ("string" as const) : ("boolean" as const), multiple: Boolean(value), ...(short && { short }) }
    ])
  )
  return {
    help: (name, summary) =>
      [
        `${summary}.`,
        `Usage: rex ${[name, ...expected].join(" ")} [options]`,
        `Options:\n${describe(flags)}`,
        `Examples:\n${definition.examples.map((example) => `  ${example}`).join("\n")}`
      ].join("\n\n"),
    parse: (words, commandName) =>
      Either.gen(function* () {
        const { values, ...parsed } = yield* Either.try({
          try: () => parseArgs({ args: words.map(hideSign), options, allowPositionals: true }),
          catch: (thrown) => Failure.badArgument(`${messageOf(thrown).split(/\.\s/)[0]}.`)
        })
        if (values.help) return undefined
        const positionals = parsed.positionals.map(showSign)
        const missing = expected.filter((word) => word.startsWith("<"))[positionals.length]
        const extra = expected.at(-1)?.includes("...") ? undefined : positionals[expected.length]
        if (missing !== undefined) return yield* Either.left(Failure.badArgument(`The argument ${missing} is missing.`))
        if (extra !== undefined) {
          return yield* Either.left(
            Failure.badArgument(`The argument "${extra}" is one too many. Put a glob in quotes.`)
          )
        }
        const given: Record<string, unknown> = { ...values }
        for (const [name, { multiple, value: kind }] of Object.entries(flags)) {
          if (kind === undefined || values[name] === undefined) continue
          const all = [values[name]].flat().map((word) => showSign(String(word)))
          if (!multiple && all.length > 1) return yield* Either.left(Failure.badArgument(`--${name} is given twice.`))
          if (kind === "N" && !/^\d+$/.test(all[0] ?? "")) {
            return yield* Either.left(Failure.badArgument(`--${name} takes a whole number.`))
          }
          given[name] = multiple ? all : kind === "N" ? Number(all[0]) : all[0]
        }
        if (commandName !== undefined) given.commandLine = spell(commandName, positionals, given)
        return Effect.suspend(() => definition.run(positionals, given as Values<Flags> & Common))
      })
  }
}
