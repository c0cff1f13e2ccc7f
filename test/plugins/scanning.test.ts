import * as Effect from "effect/Effect"
import * as fc from "fast-check"
import { describe, expect, it } from "vitest"
import { fold } from "../../src/adapters/common/Caseless.js"
import * as Digests from "../../src/plugins/references/Digests.js"
import * as Graph from "../../src/plugins/references/Graph.js"
import * as NameTest from "../../src/plugins/references/NameTest.js"
import * as Sites from "../../src/plugins/references/Sites.js"
import * as Words from "../../src/plugins/references/Words.js"
import * as PlainText from "../../src/plugins/search/PlainText.js"
import * as SearchIndex from "../../src/plugins/search/SearchIndex.js"

const encode = (text) => new TextEncoder().encode(text)
const asLatin1 = (text) => Buffer.from(text).toString("latin1")
const textOf = (pieces, maxLength, glue = "") =>
  fc.array(fc.constantFrom(...pieces), { maxLength, size: "max" }).map((each) => each.join(glue))

describe("plain text", () => {
  const entities = { amp: "&", lt: "<", gt: ">", quot: '"', apos: "'", nbsp: " " }
  const entity = (source, name) => {
    const code = name.startsWith("#") ? Number(`0${name.slice(1)}`) : Number.NaN
    if (code > 0 && code <= 0x10ffff) return String.fromCodePoint(code)
    return Object.hasOwn(entities, name) ? entities[name] : source
  }
  const withoutTags = (text) =>
    text
      .replace(/<!--[\s\S]*?(?:-->|$)|<(script|style)\b[\s\S]*?(?:<\/\1>|$)/gi, " ")
      .replace(/<\/?[a-z][\w.-]*(?:\s[^<>]*)?\/?>/gi, " ")
      .replace(/&(#?\w{1,8});/g, entity)
  const withoutMarks = (text) =>
    withoutTags(text)
      .replace(/^import [^\n]{1,300} from ["'][^\n]*|^[ \t]*\[[^^\]\n][^\]\n]{0,200}\]: [^\n]*/gm, "")
      .replace(/^[ \t>]*(?:#{1,6} |[-*+] |:::\w*|[-=:| ]{3,200}$)|^[ \t]*>+/gm, "")
      .replace(/!?\[\[(?:[^[\]|\n]*\|)?([^[\]\n]*)\]\]/g, "$1")
      .replace(
        /\]\((?:[^()\n]|\([^()\n]*\))*\)|\]\[[^[\]\n]*\]|!\[|[[\]*]|~~|(?<![\p{L}\p{N}])_+|(?<!_)_+(?![\p{L}\p{N}_])/gu,
        ""
      )
      .replace(/\\([^\w\s])/g, "$1")
      .replaceAll("|", " ")
  const code = /^[ \t]*(`{3}|~{3})[^\n]*\n([\s\S]*?)(?:^[ \t]*\1[`~]*|$(?![\s\S]))|`([^`\n]+)`/gm
  const ofMarkdown = (text) => {
    const kept = []
    const marked = text
      .replaceAll("\0", " ")
      .replace(code, (_, _fence, block, span) => `\0${kept.push(block ?? span) - 1}\0`)
    return withoutMarks(marked).replace(/\0(\d+)\0/g, (_, index) => kept[Number(index)])
  }
  const rules = { markdown: ofMarkdown, html: withoutTags, none: (text) => text }

  it("follows its rules, written as regular expressions", () => {
    const pieces = [
      ...["\n", "\n", "\r\n", "\r", " ", " ", "\t", "\0", "\x7f", "\x85", "\xa0", "\u3000", "\ufeff"],
      ...["a", "B7", "é", "語", "😀", "—", "x".repeat(99), "語".repeat(100), "-".repeat(99)],
      ...["```", "~~~", "`", "`", "~", "<!--", "-->", "<Style", "</style>", "<a", "</b", "/", "<", ">", ">"],
      ...["&amp;", "&lt;", "&#96;", "&#x1F600;", "&#10;", "&no;", "&#", ";", "import ", " from '", "[r]: ", "^"],
      ...["#", "# ", "- ", "---", ":::", "|", "=", "[[", "]]", "[", "]", "](", "(", ")", "!", "*", "_", "__", "\\"]
    ]
    fc.assert(
      fc.property(textOf(pieces, 24), fc.constantFrom("markdown", "markdown", "html", "none"), (text, markup) => {
        const expected = rules[markup](text)
          .replace(/[\s\p{Cc}]+/gu, " ")
          .trim()
        const { bytes, length } = PlainText.plain(encode(text), markup)
        expect([Buffer.from(bytes).toString(), length]).toEqual([expected, expected.length])
      }),
      { numRuns: Number(process.env.RUNS ?? 5000) }
    )
  })

  it("has room for a text that is all code spans", () => {
    expect(PlainText.plain(encode("`a`".repeat(333_333)), "markdown").length).toBe(333_333)
  })
})

describe("the first search, which scans", () => {
  const words = [
    ...["route", "Routing", "routre", "rou**te**", "r&#111;ute", "ROUTES", "template", "templtae", "tempalte", "a"],
    ...["café", "cafe\u0301", "CAFÉS", "cafe", "Straße", "strasse", "ｃａｆｅ", "ﬁle", "file", "İstanbul", "ıstanbul"],
    ...["ΟΔΟΣ", "οδός", "привет", "превет", "œuvre", "oeuvre", "שָׁלוֹם", "שלום", "हिन्दी", "𝐟𝐢𝐥𝐞", "𠮷野家"],
    ...[
      "東京",
      "東京都に",
      "京",
      "ｶﾞｲﾄﾞ",
      "ガイド",
      "か\u3099",
      "㍿",
      "ภาษาไทย",
      "라우팅을",
      "라우딩을",
      "\u1105\u1161우"
    ],
    ...["C++", "c#", "c", "2031", "2032", "½", "x".repeat(45), " ", " ", " ", " ", "-", "。", "'", "\n"]
  ]
  const page = fc.record({ title: textOf(words, 2), tags: textOf(words, 2), body: textOf(words, 30) })
  const query = fc
    .tuple(textOf(words, 2, " "), fc.nat(12), fc.nat(2), fc.constantFrom("", "", "e", "팅"), fc.nat(12))
    .map(([text, at, drop, put, end]) => (text.slice(0, at) + put + text.slice(at + drop)).slice(0, 2 + end))

  const finish = (work) => {
    for (;;) {
      const { done, value } = work.next()
      if (done) return value.map(({ score, snippet, uri }) => [uri, score, snippet()])
    }
  }

  it("gives the hits, scores and snippets of the full index", () => {
    const found = [0, 0, 0]
    fc.assert(
      fc.property(fc.array(page, { minLength: 3, maxLength: 8 }), query, fc.boolean(), (pages, text, isExpected) => {
        const index = SearchIndex.make()
        if (isExpected) index.expect(text)
        for (const [at, { body, ...metadata }] of pages.entries()) {
          index.add(`${at}.md`, SearchIndex.toDocument(`${at}.md`, { contentType: "text/markdown", metadata }, body))
        }
        const scanned = index.search(text).map(finish)
        expect(scanned).toEqual(index.search(text).map(finish))
        for (const [typos, hits] of scanned.entries()) found[typos] += Number(hits.length > 0)
      }),
      { numRuns: Number(process.env.RUNS ?? 1000) }
    )
    expect(Math.min(...found)).toBeGreaterThan(20)
  })
})

describe("the filter that spares a rename most files", () => {
  it("knows every character that folds to ASCII letters", () => {
    const missed = []
    for (let code = 0x80; code < 0x10000; code++) {
      const character = String.fromCharCode(code)
      if (!/^[a-z\d]+$/.test(fold(character))) continue
      for (const spelt of [character, encodeURIComponent(character)]) {
        if (!Words.mayHave(`a${fold(character)}b`)(Words.of(encode(`a${spelt}b`)))) missed.push(spelt)
        const test = NameTest.make([`a${fold(character)}b`])
        if (!test(`a${spelt}b`) || !test(asLatin1(`a${spelt}b`))) missed.push(spelt)
      }
    }
    expect(missed).toEqual([])
  })

  const graphOf = (pages, digestOf) => {
    const graph = Graph.make({ join: ({ path }) => path, split: (path) => ({ space: "", path }) }, () => false)
    for (const page of pages) graph.add(page.path, digestOf({ contentType: "text/markdown", metadata: {}, ...page }))
    return graph
  }
  const toParse = (pages, asking) => {
    const sourceOf = ({ metadata = {}, text }) => asLatin1(`${JSON.stringify(metadata)}\n${text}`)
    const grep = (names, test) =>
      Effect.succeed(names.filter((name) => test(sourceOf(pages.find(({ path }) => path === name)))))
    return Effect.runSync(graphOf(pages, ({ metadata }) => Digests.unparsed(metadata)).toParse(asking, grep))
  }

  it("leaves out a file that has only the words of a name", () => {
    const pages = [
      { path: "a.md", text: "A soup of leek, and [more](soup.md)" },
      { path: "b.md", text: "[it](Leek%20Soup.md)" }
    ]
    expect(toParse(pages, { space: "", keys: ["leek soup"] })).toEqual(["b.md"])
  })

  it("leaves out no file that links to the page", () => {
    const paths = ["d/Leek Soup.md", "d/fish-&-chips.md", "d/crème-brûlée.md", "d/straße.md", "d/e/index.md", "d/e.md"]
    const names = [...paths, "d/e/", "d/leek-soup", "old/pot", "pot-au-feu", "d/e/tool", "..", ".", "../", "index.html"]
    const spellings = [
      ...[(each) => each, (each) => each, (each) => each, (each) => each.toUpperCase()],
      ...[(each) => each.normalize("NFD"), encodeURIComponent, (each) => `&#${each.codePointAt(0)};`],
      (each) => Array.from(encode(each), (byte) => `%${byte.toString(16)}`).join(""),
      (each) => ({ "&": "&amp;", "-": "\\-", ".": "&period;", s: "ſ", k: "\u212a", " ": "%20" })[each] ?? each
    ]
    const target = fc
      .tuple(fc.constantFrom(...names), fc.constantFrom("", "/", "../", "../../"), fc.nat(2), fc.nat(), fc.nat(16))
      .map(([name, start, drop, how, at]) => {
        const spell = spellings[how % spellings.length]
        const rest = name.split("/").slice(drop).join("/")
        return start + Array.from(rest, (each, index) => (at > 11 || index === at ? spell(each) : each)).join("")
      })
    const forms = [
      (to) => ({ text: `[a](<${to}>)` }),
      (to) => ({ text: `[[${to.replace(/\.md$/, "")}]]` }),
      (to) => ({ text: `<a href="${to}#top">a</a>` }),
      (to) => ({ text: `{{< ref "${to}" >}} {% link ${to} %}` }),
      (to) => ({ text: `import a from "./${to}"` }),
      (to) => ({ text: "", metadata: { up: `[a](<${to}>)`, next: to } })
    ]
    const metadata = { aliases: ["/old/pot/"], permalink: "/pot-au-feu/" }
    const targets = [...paths, "d/e/tool.ts"].map((path, at) => ({ path, text: "", metadata: at ? {} : metadata }))
    let links = 0
    fc.assert(
      fc.property(target, fc.nat(5), fc.constantFrom("s.md", "d/s.md", "d/e/s.md"), (to, form, path) => {
        const pages = [...targets, { path, ...forms[form](to) }]
        const full = graphOf(pages, Digests.of)
        for (const edge of full.edges(path).filter((each) => each.leadsTo === "entry" && each.to !== path)) {
          const asking = { space: "", keys: Sites.keysOf(edge.to, full.site("")) }
          expect(toParse(pages, asking)).toContain(path)
          expect(full.suspects(asking)).toContain(path)
          links++
        }
      }),
      { numRuns: Number(process.env.RUNS ?? 1000) }
    )
    expect(links).toBeGreaterThan(100)
  })
})
