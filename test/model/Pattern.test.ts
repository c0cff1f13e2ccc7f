import * as Either from "effect/Either"
import * as fc from "fast-check"
import picomatch from "picomatch"
import { expect, test } from "vitest"
import * as ContentUri from "../../src/model/ContentUri.js"
import * as Pattern from "../../src/model/Pattern.js"

const parse = (glob) => Either.getOrThrow(Pattern.parse(glob))

test.each([
  ["*.md", "a.md", true],
  ["*.md", "x/a.md", false],
  ["*", ".hidden", true],
  ["**/*.md", "a.md", true],
  ["**/*.md", ".x/y/a.md", true],
  ["docs/**", "docs", false],
  ["docs/", "docs/a/b", true],
  ["docs", "docs/a/b", true],
  ["doc", "docs/a", false],
  ["?.md", "😀.md", true],
  ["{a,b/{c,d}}.md", "b/d.md", true],
  ["{a}.md", "{a}.md", true],
  ["[a-c]x", "bx", true],
  ["[!a-c]x", "bx", false],
  ["[id].md", "[id].md", true],
  ["pages/\\[id\\]/*", "pages/[id]/a", true],
  ["(a|b)+.md", "(a|b)+.md", true],
  ["!a", "b", false],
  ["content:./e\u0301*", "\u00e9.md", true]
])("%s against %s is %s", (glob, path, expected) => {
  expect(parse(glob).matches(path)).toBe(expected)
})

const name = fc.stringMatching(/^[abc]{1,3}$/)
const path = fc.array(name, { minLength: 1, maxLength: 4 }).map((segments) => segments.join("/"))

test("agrees with picomatch, and finds matches only inside its folder", () => {
  const segment = fc.constantFrom("a", "b", "*", "**", "a*", "*b", "?", "a?*", "[ab]", "[a-b]*", "{a,bc}", "*a*")
  const glob = fc.tuple(fc.array(segment, { maxLength: 3 }), fc.constantFrom("*", "a*", "?", "*[bc]"))
  fc.assert(
    fc.property(glob, path, ([folders, last], candidate) => {
      const source = [...folders, last].join("/")
      const pattern = parse(source)
      expect(pattern.matches(candidate)).toBe(picomatch.isMatch(candidate, source, { dot: true }))
      if (pattern.matches(candidate)) expect(ContentUri.isWithin(candidate, pattern.folder)).toBe(true)
    }),
    { numRuns: 2000 }
  )
})

test("a literal matches its own path, whatever the characters", () => {
  fc.assert(
    fc.property(fc.stringMatching(/^[a*?{},[\]\\!-]{1,8}$/), (text) => {
      const pattern = parse(Pattern.literal(`d/${text}`))
      expect([pattern.path, pattern.matches(`d/${text}`), pattern.matches("d/zz")]).toEqual([`d/${text}`, true, false])
    })
  )
})

test("patterns that make regular expressions backtrack still end", () => {
  expect(parse(`${"*a".repeat(400)}b`).matches("a".repeat(1000))).toBe(false)
  expect(parse(`${"**/a/".repeat(150)}b?`).matches(`${"a/".repeat(400)}a`)).toBe(false)
})

test("braces that expand too far, and globs that are too long or climb out, are refused", () => {
  const tagOf = (glob) => Either.getOrThrow(Either.flip(Pattern.parse(glob)))._tag
  expect(tagOf("{a,b}".repeat(100))).toBe("ContentLimitError")
  expect(tagOf("a".repeat(1025))).toBe("InvalidUriError")
  expect(tagOf("../*")).toBe("InvalidUriError")
  expect(parse("{..,..}/*").folder).toBe("")
})
