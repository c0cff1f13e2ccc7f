// Reads and rewrites declaration files. It relies on the compiler's layout of them: one declaration or member a line.
import { existsSync, readdirSync, readFileSync } from "node:fs"
import { dirname, join } from "node:path"

/** The declaration files of a package, by absolute path, without their comments. */
export const filesOf = (folder: string): Map<string, string> =>
  new Map(
    readdirSync(folder, { recursive: true, encoding: "utf8" })
      .filter((path) => path.endsWith(".d.ts"))
      .map((path) => [
        join(folder, path),
        readFileSync(join(folder, path), "utf8").replace(/^ *\/\*\*.*?\*\/\n/gms, "")
      ])
  )

/** The declaration file of each entry point. That of "." is called `index`. */
export const entriesOf = (folder: string): Map<string, string> => {
  const { exports } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"))
  const fileOf = (target) => (typeof target === "string" ? target : fileOf(target.types ?? target.default))
  return new Map(
    Object.keys(exports)
      .filter((entry) => !entry.endsWith(".json"))
      .map((entry) => [entry.slice(2) || "index", join(folder, fileOf(exports[entry]).replace(/\.js$/, ".d.ts"))])
  )
}

/** One meaning of an exported name. A class has two. */
export interface Export {
  /** The name, behind those of its namespaces. */
  readonly path: string
  readonly kind: "value" | "type"
  /** Where it is declared, and as what. */
  readonly file: string
  readonly name: string
}

const kinds = { const: ["value"], function: ["value"], class: ["value", "type"], interface: ["type"], type: ["type"] }

/** All that a file exports. It throws on a form that it does not know, so that nothing goes unchecked. */
export const exportsOf = (files: Map<string, string>, file: string): Array<Export> => {
  const text = files.get(file)
  const from = (specifier) => exportsOf(files, join(dirname(file), specifier.replace(/\.js$/, ".d.ts")))
  const below = (space, all) => all.map((each) => (space ? { ...each, path: `${space}.${each.path}` } : each))
  const only = (type, all) => all.filter(({ kind }) => !type || kind === "type")
  const declared = (keyword, name) => kinds[keyword].map((kind) => ({ path: name, kind, file, name }))
  const pick = (list, type, find) =>
    Array.from(list.matchAll(/(type )?(\w+)(?: as (\w+))?/g)).flatMap(([, ownType, name, alias = name]) => {
      const found = only(type ?? ownType, find(name)).filter(({ path }) => path.split(".")[0] === name)
      if (found.length === 0) throw new Error(`${file}: cannot find what ${name} is.`)
      return found.map((each) => ({ ...each, path: alias + each.path.slice(name.length) }))
    })
  const local = (name) => [
    ...Array.from(text.matchAll(/^(?:declare )?(const|function|class|interface|type) (\w+)/gm)).flatMap(
      ([, keyword, found]) => declared(keyword, found)
    ),
    ...Array.from(text.matchAll(/^import (type )?(?:\* as (\w+)|\{(.*)\}) from "(\..*)"/gm))
      .filter(([, , space, list]) => (space ?? list).split(/\W+/).includes(name))
      .flatMap(([, type, space, list, specifier]) =>
        space ? below(space, only(type, from(specifier))) : pick(list, type, () => from(specifier))
      )
  ]
  const all = (text.match(/^export .*/gm) ?? []).flatMap((line) => {
    const own = /^export (?:declare )?(const|function|class|interface|type) (\w+)/.exec(line)
    if (own) return declared(own[1], own[2])
    const star = /^export (type )?\*(?: as (\w+))? from "(\..*)"/.exec(line)
    if (star) return below(star[2], only(star[1], from(star[3])))
    const list = /^export (type )?\{(.*)\}(?: from "(\..*)")?;/.exec(line)
    if (list) return pick(list[2], list[1], list[3] ? () => from(list[3]) : local)
    throw new Error(`${file}: cannot read "${line}".`)
  })
  return Array.from(new Map(all.map((each) => [`${each.kind} ${each.path}`, each])).values())
}

/** A type's parameters, as they are written. */
export const parametersOf = (text: string, name: string) => {
  const start = new RegExp(`^(?:export )?(?:declare )?(?:interface|type|class) ${name}<`, "m").exec(text)
  if (start === null) return []
  const parameters = [{ text: "", isOptional: false }]
  let depth = 0
  for (const [token] of text.slice(start.index + start[0].length).matchAll(/=>|"[^"]*"|./gs)) {
    if ("<([{".includes(token)) depth++
    if (">)]}".includes(token) && depth-- === 0) break
    if (depth === 0 && token === "=") parameters.at(-1).isOptional = true
    if (depth === 0 && token === ",") parameters.push({ text: "", isOptional: false })
    else parameters.at(-1).text += token
  }
  return parameters.map((each) => ({ ...each, name: /\w+/.exec(each.text)[0] }))
}

/**
 * Two copies of a `unique symbol` never match, so each becomes the string that it is made from. No program can name
 * these symbols, so a member under one is a brand: it must be there, and what it holds is the library's own affair.
 */
export const unbrand = (files: Map<string, string>): void => {
  const symbols = new Set<string>()
  for (const [file, text] of files) {
    const script = file.replace(/\.d\.ts$/, ".js")
    const rewritten = text.replace(/const (\w+): unique symbol/g, (_, name) => {
      const made = new RegExp(`const ${name} = .*Symbol(?:\\.for)?\\((".*?")\\)`)
      symbols.add(name)
      return `const ${name}: ${(existsSync(script) && made.exec(readFileSync(script, "utf8"))?.[1]) || `"${name}"`}`
    })
    files.set(file, rewritten)
  }
  const brand = new RegExp(`^( +(?:readonly )?\\[(?:\\w+\\.)?(?:${Array.from(symbols).join("|")})\\]\\??): .*;$`, "gm")
  for (const [file, text] of files) files.set(file, text.replace(brand, "$1: unknown;"))
}

/** The compiler lets a method's parameters narrow, and not those of a call signature. This turns one into the other. */
export const withStrictMethods = (text: string): string => {
  const rest = String.raw`[<(](?:.*;|.*\{\n(?:\1[ }].*\n)*?\1\}.*;)\n`
  const overloads = new RegExp(String.raw`^( +)(?!constructor\b)(\w+\??)${rest}(?:\1\2${rest})*`, "gm")
  return text.replace(
    overloads,
    (all, indent, name) =>
      `${indent}${name}: {\n${`\n${all}`.replaceAll(`\n${indent}${name}`, `\n${indent}`).slice(1)}${indent}};\n`
  )
}
