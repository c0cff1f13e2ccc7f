// Generates a type test from a release's declarations, and has the compiler run it against today's.
import { spawnSync } from "node:child_process"
import { mkdirSync, writeFileSync } from "node:fs"
import { dirname, join, relative } from "node:path"
import { root } from "../../package/install.js"
import { entriesOf, exportsOf, filesOf, parametersOf, unbrand, withStrictMethods } from "./declarations.js"
import { computed, doubled, growing, isConstructed, provided, unexported } from "./roles.js"

// Assignability misses a lost optional field, a lost last parameter, and a type that has decayed to `any`.
const prelude = `
type Keys<T> = T extends unknown ? keyof T : never
type At<T, K> = T extends unknown ? (K extends keyof T ? T[K] : never) : never
type Callable = (...args: any) => unknown
type Fields<T> = Exclude<Extract<T, object>, Callable | Date | Uint8Array | ReadonlyArray<unknown> | { pipe: unknown }>
type Args<T> = T extends (...args: infer All) => unknown ? Required<All> : never
type LostArguments<Old, New, Depth extends Array<0>> = [Old] extends [never] ? never
  : { [K in Extract<keyof Old, \`\${number}\`>]: K extends Keys<New> ? Lost<Old[K], At<New, K>, Depth>
      : number extends At<New, "length"> ? never : \`parameter \${K}\` }[Extract<keyof Old, \`\${number}\`>]
type LostFields<Old, New, Depth extends Array<0>> =
  { [K in Extract<Keys<Old>, string>]: K extends Keys<New> ? Lost<At<Old, K>, At<New, K>, Depth> : K }[Extract<Keys<Old>, string>]
type Lost<Old, New, Depth extends Array<0> = []> = Depth["length"] extends 3 ? never
  : unknown extends Old ? never
  : 0 extends 1 & New ? "any"
  : unknown extends New ? never
  : LostFields<Fields<Old>, Fields<New>, [...Depth, 0]> | LostArguments<Args<Old>, Args<New>, [...Depth, 0]>
type RequiredKeys<T> = { [K in keyof T]-?: {} extends Pick<T, K> ? never : K }[keyof T]
type SampleSchema = import("effect/Schema").Schema<{ title: string; date: Date; tags?: Array<string>; by: { age: number } }>
declare const a: <T>() => T
`

/**
 * What would break a program of the package in `released` on that in `today`, as the compiler's messages by exported
 * name. `alter` may change each of today's declaration files first.
 */
export const compare = (project: string, released: string, today: string, alter = (text: string) => text) => {
  const [before, after] = [filesOf(released), filesOf(today)]
  for (const [file, text] of after) after.set(file, alter(text))
  const all = Array.from(entriesOf(released)).flatMap(([entry, file]) =>
    exportsOf(before, file).map((each) => {
      const parameters = each.kind === "type" ? parametersOf(before.get(each.file), each.name) : []
      return { ...each, entry, id: `${entry}.${each.path}`, parameters }
    })
  )
  const typesNamed = (ids) =>
    ids.map((id) => {
      const found = all.find((each) => each.id === id && each.kind === "type")
      if (found === undefined) throw new Error(`The release has no type ${id}.`)
      return found
    })
  const isAmong = (ids, { file, name }) => typesNamed(ids).some((each) => each.file === file && each.name === name)
  const append = (file, line) => before.set(file, `${before.get(file)}${line}\n`)
  const angled = (list) => (list.length === 0 ? "" : `<${list.join(", ")}>`)
  const alias = (as, { entry, parameters, path }) =>
    `export type ${as}${angled(parameters.map(({ text }) => text))} = ` +
    `import("#today/${entry}").${path}${angled(parameters.map(({ name }) => name))};`

  // An old program gets these from today's library, and so it is today's that it hands back. They take the place of
  // the released ones in every signature, and are compared with them once, by themselves.
  const replaced = [...provided, ...growing, ...computed]
  for (const { entry, file, name, parameters, path } of typesNamed(replaced)) {
    before.set(file, before.get(file).replace(new RegExp(`^export (interface|type) ${name}\\b`, "m"), "$&AsReleased"))
    append(file, alias(name, { entry, parameters, path }))
  }

  const checks: Array<{ id: string; code: string }> = []
  for (const { name, path, today: now } of unexported) {
    const file = join(released, path)
    before.set(file, before.get(file).replace(`export interface ${name} `, `export interface ${name}AsReleased `))
    append(file, `export type ${name} = ${now};`)
    const old = `import("./released/${path.replace(/\.d\.ts$/, ".js")}").${name}AsReleased`
    for (const [from, to] of [
      [now, old],
      [`Lost<${old}, ${now}> | Exclude<RequiredKeys<${now}>, RequiredKeys<${old}>>`, "never"]
    ]) {
      checks.push({ id: name, code: `{ const _: ${to} = a<${from}>() }` })
    }
  }
  for (const [index, each] of all.entries()) {
    const { file, id, kind, name, parameters } = each
    const check = (code) => checks.push({ id, code })
    const fits = (from, to) => check(`{ const _: ${to} = a<${from}>() }`)
    if (kind === "value") {
      const [old, now] = [`typeof released_${id}`, `typeof today_${id}`]
      fits(now, old)
      fits(`Lost<${old}, ${now}>`, "never")
      continue
    }
    // The parameters' constraints are in scope only in the file that declares them.
    if (parameters.length > 0) append(file, `${alias(`Use${index}`, each)} // ${id}`)
    const required = parameters.filter(({ isOptional }) => !isOptional)
    const sample = angled(required.map(({ name }) => (name === "S" ? "SampleSchema" : "any")))
    const own = `import("./released/${relative(released, file).replace(/\.d\.ts$/, ".js")}").${name}AsReleased${sample}`
    const [old, now] = [isAmong(replaced, each) ? own : `released_${id}${sample}`, `today_${id}${sample}`]
    fits(`Lost<${old}, ${now}>`, "never")
    if (isAmong(provided, each)) fits(now, old)
    else if (isAmong(growing, each) || isConstructed(id)) fits(old, now)
    // Which way any other type may change follows from the signatures that it is in. It must at least stay related.
    else fits(`[${now}] extends [${old}] ? ${now} : ${old}`, `[${now}] extends [${old}] ? ${old} : ${now}`)
    if (isAmong(doubled, each)) fits(`Exclude<RequiredKeys<${now}>, RequiredKeys<${old}>>`, "never")
  }

  const written = new Map<string, string>()
  const imports = {}
  for (const [side, folder, files] of [
    ["released", released, before],
    ["today", today, after]
  ] as const) {
    unbrand(files)
    for (const [file, text] of files) written.set(`${side}/${relative(folder, file)}`, withStrictMethods(text))
    for (const [entry, file] of entriesOf(folder)) imports[`#${side}/${entry}`] = `./${side}/${relative(folder, file)}`
  }
  const head = Array.from(entriesOf(released).keys()).flatMap((entry) =>
    ["released", "today"].map((side) => `import * as ${side}_${entry} from "#${side}/${entry}"`)
  )
  written.set("checks.ts", [...head, prelude, ...checks.map(({ code, id }) => `${code} // ${id}`)].join("\n"))
  written.set("package.json", JSON.stringify({ type: "module", imports }))
  const compilerOptions = {
    ...{ strict: true, exactOptionalPropertyTypes: true, noEmit: true, module: "nodenext", target: "es2022" },
    ...{ lib: ["esnext", "dom", "dom.iterable"], types: ["node"] }
  }
  written.set("tsconfig.json", JSON.stringify({ compilerOptions, files: ["checks.ts"] }))
  for (const [path, text] of written) {
    mkdirSync(dirname(join(project, path)), { recursive: true })
    writeFileSync(join(project, path), text)
  }

  const tsc = [join(root, "node_modules/typescript/bin/tsc"), "-p", ".", "--pretty", "false"]
  const { status, stderr, stdout } = spawnSync(process.execPath, tsc, {
    cwd: project,
    encoding: "utf8",
    maxBuffer: 2 ** 28
  })
  if (status !== 0 && stdout === "") throw new Error(`The compiler failed: ${stderr}`)
  const faults: Record<string, string> = {}
  for (const message of stdout.split(/^(?=\S)/m).filter(Boolean)) {
    // An interface may narrow a method that it inherits, which the stricter form of methods would forbid.
    if (/^\S+\.d\.ts\S+ error TS2430/.test(message)) continue
    const [, path = "the compiler", line] = /^(.*?)\((\d+),\d+\)/.exec(message) ?? []
    const id = / \/\/ (\S+)$/.exec(written.get(path)?.split("\n")[Number(line) - 1] ?? "")?.[1] ?? path
    faults[id] = (faults[id] ?? "") + message.replaceAll(project, ".")
  }
  return { checked: all.map(({ id }) => id), faults }
}
