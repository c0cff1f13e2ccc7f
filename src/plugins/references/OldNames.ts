/**
 * The lines that still spell a path after it has moved. This is a search of the text, so it also finds what no rule for
 * links knows: an unknown shortcode's argument, a menu in a data file, an example in code.
 */
import { fold } from "../../adapters/common/Caseless.js"
import * as Paths from "../../formats/links/Paths.js"
import * as ContentType from "../../model/ContentType.js"
import * as ContentUri from "../../model/ContentUri.js"
import { decode } from "../../registry/Address.js"
import * as Mentions from "./Mentions.js"
import type { Move } from "./Move.js"
import * as NameTest from "./NameTest.js"
import { type Splice, spliced } from "./Splice.js"
import * as Targets from "./Targets.js"
import * as Words from "./Words.js"

/** One way to spell the old path, without regard to case. */
interface Name {
  readonly folders: ReadonlyArray<string>
  readonly last: string
  /** What may follow the last segment. */
  readonly ending: RegExp
}

const endings = {
  file: /^(?![\p{L}\p{N}_/-]|\.[\p{L}\p{N}])/u,
  page: /^(?:\.(?:mdx?|markdown|html)|\/index\.html|\/)?(?![\p{L}\p{N}_/-]|\.[\p{L}\p{N}])/u,
  folder: /^(?:\/[^\s"'`<>()[\]{}|#?,]*|(?![\p{L}\p{N}_-]|\.[\p{L}\p{N}]))/u
}

// What stands before a wiki link's name, a word after a tag's name, or a quoted one in a template.
const argument = /\[\[$|(?:\{\{[<%]|\{%-?)\s*[^\s{}]+\s[^{}]*$|\{\{[^{}]*["'`]$/

const namesOf = ({ after, before, from, isFolder, to }: Move): ReadonlyArray<Name> => {
  const name = (path: string, ending: RegExp): Name => {
    const folders = fold(path).split("/")
    return { last: folders.pop() ?? "", folders, ending }
  }
  if (isFolder) return [name(from, endings.folder)]
  const page = Paths.pretty(from)
  const kept = new Set(after.addresses(to).map(({ path }) => path))
  const lost = before.addresses(from).flatMap(({ path }) => (kept.has(path) ? [] : path))
  const urls = [...(page === undefined ? [] : [page]), ...lost].filter((path) => path !== "")
  return [name(from, endings.file), ...urls.map((path) => name(path, page === undefined ? endings.file : endings.page))]
}

/** The stretches of a line that can be the name, as a whole path or as the end of one. */
function* spellings(line: string, { ending, folders, last }: Name, isProse: boolean): Generator<string> {
  const folded = fold(line)
  // Folding seldom changes the length. If it does, the line's own case is lost.
  const shown = folded.length === line.length ? line : folded
  for (let at = folded.indexOf(last); at >= 0; at = folded.indexOf(last, at + 1)) {
    const [tail] = ending.exec(folded.slice(at + last.length, at + last.length + 300)) ?? []
    if (tail === undefined) continue
    let [start, matched] = [at, 0]
    for (const folder of folders.toReversed()) {
      if (!folded.endsWith(`${folder}/`, start) || /[\p{L}\p{N}_-]/u.test(folded.charAt(start - folder.length - 2)))
        break
      start -= folder.length + 1
      matched++
    }
    const end = at + last.length + tail.length
    const [before, after] = [folded.slice(Math.max(0, start - 300), start), folded.slice(end, end + 300)]
    if (/[\p{L}\p{N}_]$|[\p{L}\p{N}][.-]$/u.test(before)) continue
    const [lead = ""] = before.endsWith("/") ? (before.match(/[^\s"'`<>()[\]{}|=,]+/g)?.slice(-1) ?? []) : []
    const isInOtherFolder = matched === 0 && folders.length > 0 && /[^./@~]\/$/.test(lead) && !/\/\/[^/]+\/$/.test(lead)
    // Any site may have a page such as `/user/project/releases`.
    const isDeepInUrl = folders.length === 0 && /\/\/[^/]+\/./.test(lead) && !Paths.markdown.test(last + tail)
    if (isInOtherFolder || (isDeepInUrl && ending === endings.page)) continue
    // A bare word is a name only where a tool would read it as one.
    const isPath = lead !== "" || matched > 0 || tail !== "" || ending === endings.file
    const isArgument = argument.test(before) || (/\]\($|=["']$/.test(before) && /^[)"'#]/.test(after))
    const isValue = !isProse && /(?:["']|^\s*- |[:=] )$/.test(before) && /^(?:["']|\s*$)/.test(after)
    if (isPath || isArgument || isValue) yield shown.slice(start - lead.length, end)
  }
}

/** A search for one move's old path. */
export interface Search {
  /** Whether a text with these words is worth reading. */
  readonly mayFind: (words: Words.Words) => boolean
  /** The same, from the text itself. */
  readonly maySpell: NameTest.NameTest
  /** The lines of a page, as it is after the move. */
  readonly find: (page: Mentions.Page) => Array<{ readonly line: number; readonly text: string }>
}

const lineEnd = /\r\n?|\n/

/** What every line has that spells one of the names: the name in some case, or what may decode or fold to a part of it. */
const signOf = (names: ReadonlyArray<Name>): RegExp => {
  const spelt = names.map(({ last }) => (/^[ -~]+$/.test(last) ? last.replace(/\W/g, "\\$&") : "[^ -~]"))
  return new RegExp(`${spelt.join("|")}|%[\\da-f]{2}|[ßİıŉſǰ\u037eẖ-ẚ\u1fef\u212aﬀ-ﬆ]`, "i")
}

/** The search. What leads to an entry after the move is in order, and is not found. */
export const search = (move: Move): Search => {
  const names = namesOf(move)
  const tests = names.map(({ last }) => Words.mayHave(last))
  const sign = signOf(names)
  const leads = (pointer: Targets.Pointer, source: string): boolean => {
    const now = Targets.resolve(pointer, source, move.after)
    return now?.exists === true && (now.by !== "folder" || move.isFolder)
  }
  const linesOf = ({ contentType, path }: Mentions.Page, text: string): Array<number> => {
    const isProse = ContentType.isMarkdown(contentType) || contentType === "text/plain"
    const isStale = (target: string): boolean =>
      !leads({ syntax: "url", target }, path) &&
      // A path with folders in it may also start at the root.
      !(ContentUri.dirname(target) !== "" && leads({ syntax: "uri", target }, path))
    return (sign.test(text) ? text.split(lineEnd) : []).flatMap((line, index) => {
      if (!sign.test(line)) return []
      const plain = decode(line).normalize("NFC")
      return names.some((name) => Array.from(spellings(plain, name, isProse)).some(isStale)) ? index : []
    })
  }
  return {
    maySpell: NameTest.make(names.map(({ last }) => last)),
    mayFind: (words) => tests.some((test) => test(words)),
    find: (page) => {
      const { contentType, path, text = "" } = page
      if (linesOf(page, text).length === 0) return []
      const blanks: Array<Splice> = []
      for (const mention of Mentions.hasLinks(path, contentType, page) ? Mentions.scan(page) : []) {
        const { at, raw } = mention
        if (at !== undefined && leads(mention, path)) blanks.push([at, raw, raw.replace(/[^\r\n]/g, " ")])
      }
      const lines = text.split(lineEnd)
      return linesOf(page, spliced(text, blanks)).map((index) => ({
        line: index + 1,
        text: excerpt(lines[index] ?? "", names)
      }))
    }
  }
}

/** The line, or of a very long one the part around the name. */
const excerpt = (line: string, names: ReadonlyArray<Name>): string => {
  if (line.length <= 400) return line.trim()
  const at = names.map(({ last }) => line.toLowerCase().indexOf(last)).find((index) => index >= 0) ?? 0
  return line.slice(Math.max(0, at - 200), at + 200).trim()
}
