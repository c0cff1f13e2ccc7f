/**
 * A folder's `.rex/config.json`: its shape, its parser, and the service through which a store offers it.
 *
 * It is data and never code. An adapter reads it once, when it opens.
 */
import * as Context from "effect/Context"
import * as Either from "effect/Either"
import * as JsonReader from "../../formats/frontmatter/JsonReader.js"
import * as Outline from "../../formats/frontmatter/Outline.js"
import * as Text from "../../formats/Text.js"
import type { Data } from "../../model/Content.js"
import { ContentFormatError, isContentError, messageOf } from "../../model/ContentError.js"
import * as Limits from "../../model/Limits.js"
import * as Metadata from "../../model/Metadata.js"
import * as Pattern from "../../model/Pattern.js"

/** Where the config lies, below the folder. */
export const path = ".rex/config.json"

/** The newest version of the config that this code reads. */
export const version = 1

/** Entries that share a schema. */
export interface Collection {
  readonly pattern: string
  /** A JSON Schema for each entry's metadata. */
  readonly schema?: Readonly<Record<string, unknown>> | undefined
}

/** What a config says. */
export interface Settings {
  readonly rex: typeof version
  /** How files hold their fields, by glob. The first match wins. */
  readonly formats?: Readonly<Record<string, "frontmatter" | "data" | "plain">> | undefined
  /** Globs for files and folders that are not content. */
  readonly ignore?: ReadonlyArray<string> | undefined
  /** How links name their targets. */
  readonly links?: "obsidian" | "paths" | undefined
  readonly collections?: Readonly<Record<string, Collection>> | undefined
}

/** The config of a store's folder, as the file has it. `store.service(Config)` finds it if the folder has one. */
export class Config extends Context.Tag("rex-content/Config")<Config, Settings>() {}

/** Throws `Outline.Malformed` at a value that is wrong. `name` says which value it is. */
type Check = (node: Outline.Node, name: string) => void

const expect = (isRight: boolean, node: Outline.Node, name: string, what: string): void => {
  if (!isRight) throw new Outline.Malformed(node.start, `${name} must be ${what}`)
}

const oneOf =
  (...values: ReadonlyArray<string | number>): Check =>
  (node, name) =>
    expect(values.includes(node.value as string), node, name, values.map((value) => JSON.stringify(value)).join(" or "))

const object: Check = (node, name) => expect(Metadata.isRecord(node.value), node, name, "an object")

const glob: Check = (node, name) => {
  const { value } = node
  expect(typeof value === "string" && /^[^!]/.test(value), node, name, 'a glob with no leading "!"')
  const pattern = Pattern.parse(String(value))
  if (Either.isLeft(pattern)) throw new Outline.Malformed(node.start, pattern.left.message.replace(/\.$/, ""))
}

const fields =
  (checks: Readonly<Record<string, Check>>, required: string): Check =>
  (node, name) => {
    object(node, name)
    for (const { key, node: value, start } of node.members) {
      const quoted = JSON.stringify(key)
      if (!Object.hasOwn(checks, key)) {
        throw new Outline.Malformed(
          start,
          `${name} has no key ${quoted}`,
          `It takes: ${Object.keys(checks).join(", ")}`
        )
      }
      checks[key]?.(value, quoted)
    }
    if (!node.members.some(({ key }) => key === required)) {
      throw new Outline.Malformed(node.start, `${name} lacks the key "${required}"`, "Add it")
    }
  }

const collection = fields({ pattern: glob, schema: object }, "pattern")

const settings = fields(
  {
    rex: oneOf(version),
    formats: (node, name) => {
      object(node, name)
      for (const { key, node: format, start } of node.members) {
        glob({ ...format, start, value: key }, `each key of ${name}`)
        oneOf("frontmatter", "data", "plain")(format, `the format of ${JSON.stringify(key)}`)
      }
    },
    ignore: (node, name) => {
      expect(Array.isArray(node.value), node, name, "a list of globs")
      for (const item of node.members) glob(item.node, `each item of ${name}`)
    },
    links: oneOf("obsidian", "paths"),
    collections: (node, name) => {
      object(node, name)
      for (const each of node.members) collection(each.node, `the collection ${JSON.stringify(each.key)}`)
    }
  } satisfies Record<keyof Settings, Check>,
  "rex"
)

const fault = (text: string, mistake: Outline.Malformed, formatVersion?: number): ContentFormatError => {
  const { column, line } = Text.positionOf(text, mistake.offset)
  const message = `${path} cannot be used, at line ${line}, column ${column}: ${mistake.problem}. ${mistake.remedy}.`
  return new ContentFormatError({ uri: path, message, line, column, formatVersion })
}

const fromText = (text: string): Either.Either<Settings, ContentFormatError> => {
  try {
    if (!text.trimStart().startsWith("{")) throw new Outline.Malformed(0, 'expected an object such as { "rex": 1 }')
    const root = JsonReader.outline(text, Limits.defaults)
    // The version comes first, since a newer config may have keys that are unknown here.
    const rex = root.members.find(({ key }) => key === "rex")?.node
    if (typeof rex?.value === "number" && rex.value > version) {
      const newer = new Outline.Malformed(rex.start, `version ${rex.value} is for a newer ReX`, "Upgrade rex-content")
      return Either.left(fault(text, newer, rex.value))
    }
    settings(root, "the config")
    return Either.right(root.value as Settings)
  } catch (thrown) {
    if (thrown instanceof Outline.Malformed) return Either.left(fault(text, thrown))
    if (!isContentError(thrown)) throw thrown
    return Either.left(fault(text, new Outline.Malformed(0, "it is nested too deeply")))
  }
}

/** The settings that a config file holds, or its first mistake with the line. */
export const parse = (source: Data): Either.Either<Settings, ContentFormatError> =>
  typeof source === "string"
    ? fromText(source.replace(/^\ufeff/, ""))
    : Either.match(Text.decode(source), {
        onLeft: (error) => {
          const message = `${path} cannot be used. ${messageOf(error).replace(/, or set the "encoding".*/, ".")}`
          return Either.left(new ContentFormatError({ uri: path, message, line: error.line, column: error.column }))
        },
        onRight: ({ text }) => fromText(text)
      })

/** The services of an adapter whose folder has these settings, or has no config. */
export const services = (found: Settings | undefined): Context.Context<never> =>
  found === undefined ? Context.empty() : Context.make(Config, found)
