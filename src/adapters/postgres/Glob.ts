/**
 * A pattern as a condition on the column `uri`. `Pattern.matches` defines what is right.
 */
import * as ContentUri from "../../model/ContentUri.js"
import * as Pattern from "../../model/Pattern.js"
import * as Sql from "./Sql.js"
import { sql } from "./Sql.js"

/** The paths below a folder, as a range of the index. `0` is the character after `/`. */
export const within = (folder: string): Sql.Sql =>
  folder === "" ? sql`true` : sql`(uri > ${`${folder}/`} AND uri < ${`${folder}0`})`

const character = (text: string): string => `\\U${(text.codePointAt(0) ?? 0).toString(16).padStart(8, "0")}`

const characterClass = (negated: string, members: string): string => {
  const ranges = Array.from(members.matchAll(/\\?(.)(?:-\\?(.))?/gsu), ([, low = "", high = low]) =>
    ContentUri.compare(low, high) <= 0 ? `${character(low)}-${character(high)}` : ""
  ).join("")
  if (negated !== "") return `[^/${ranges}]`
  // No path has a control character, so this one stands for a class that is empty.
  return `(?!/)[\\n${ranges}]`
}

const segment = (glob: string): string =>
  glob === "**"
    ? "(?:[^/]+/)*"
    : `${glob.replace(/\*+|\[([!^]?)(\]?(?:\\.|[^\]\\])*)\]|\\?./gsu, (text, negated: string, members?: string) => {
        if (members !== undefined) return characterClass(negated, members)
        return text.startsWith("*") ? "[^/]*" : text === "?" ? "[^/]" : character(Pattern.unquote(text))
      })}/`

const like = (text: string): string => text.replace(/[\\%_]/g, "\\$&")

const alternative = (glob: string): Sql.Sql => {
  if (Pattern.isLiteral(glob)) {
    const name = Pattern.unquote(glob)
    return name === "" ? sql`false` : sql`(uri = ${name} OR ${within(name)})`
  }
  if (glob.endsWith("/**") && Pattern.isLiteral(glob.slice(0, -3))) return within(Pattern.unquote(glob.slice(0, -3)))
  // LIKE is many times faster than a regular expression, and does for the common globs.
  const [, folder = "", suffix] = /^([^*?[\\]*\/)?\*\*\/\*([^*?[\\/]*)$/.exec(glob) ?? []
  if (suffix !== undefined) return sql`uri LIKE ${`${like(folder)}%${like(suffix)}`}`
  const segments = glob.split("/")
  if (!/\*\*|[[\\]/.test(glob)) {
    // In a path with no more slashes than the glob has, no wildcard can have matched one.
    const wild = like(glob).replaceAll("*", "%").replaceAll("?", "_")
    return sql`(uri LIKE ${wild} AND uri NOT LIKE ${`${"%/".repeat(segments.length)}%`})`
  }
  if (segments.at(-1) === "**") segments.push("*")
  return sql`(uri || '/') ~ ${`^${segments.map(segment).join("")}$`}`
}

/** The paths that match. */
export const matches = ({ folder, source }: Pattern.Pattern): Sql.Sql => {
  if (source === Pattern.all.source) return sql`true`
  const glob = source.replace(/^\.\//, "")
  if (glob === `${folder}/**`) return within(folder)
  const alternatives = Pattern.expand(glob, Number.POSITIVE_INFINITY) ?? []
  return Sql.all([within(folder), Sql.any([...alternatives.map(alternative), sql`uri = ${glob}`])])
}
