/**
 * Strict JSON. `JSON.parse` will not do: it rounds large integers, drops duplicate keys, and does not say where things are.
 */
import type { Limits } from "../../model/Limits.js"
import { setField } from "../../model/Metadata.js"
import { matchAt } from "./Fence.js"
import * as Outline from "./Outline.js"
import * as Scalar from "./Scalar.js"

const space = /[ \t\r\n]*/y
const string = /"(?:[ !#-[\]-\uffff]|\\["\\/bfnrt]|\\u[\da-fA-F]{4})*"/y
const literal = /true|false|null|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][-+]?\d+)?/y

/** The outline of an object. Its braces may be left out, as Hexo does, and the root is then a block. */
export const outline = (source: string, limits: Limits): Outline.Node => {
  let at = 0

  const peek = (): string => {
    at += matchAt(space, source, at)?.[0].length ?? 0
    return source.charAt(at)
  }
  const expected = (what: string): never => {
    throw new Outline.Malformed(at, `expected ${what}`)
  }
  const take = (pattern: RegExp, what: string): string => {
    peek()
    const text = matchAt(pattern, source, at)?.[0] ?? expected(what)
    at += text.length
    return text
  }

  const contents = (close: string, depth: number): Pick<Outline.Node, "value" | "members"> => {
    if (depth > limits.metadataDepth) throw Outline.tooDeep(limits)
    const members: Array<Outline.Member> = []
    const fields: Record<string, unknown> = {}
    while (peek() !== close) {
      if (members.length > 0) take(/,/y, `a comma or ${close || "the closing fence"}`)
      peek()
      const start = at
      const key: string = close === "]" ? String(members.length) : JSON.parse(take(string, "a key in double quotes"))
      const name = { start, end: at }
      if (close !== "]") take(/:/y, "a colon")
      if (Object.hasOwn(fields, key)) throw Outline.duplicate(start, key)
      const node = visit(depth + 1)
      setField(fields, key, node.value)
      members.push({ key, name, start, end: at, node })
    }
    at += close.length
    return { members, value: close === "]" ? Object.values(fields) : fields }
  }

  const visit = (depth: number): Outline.Node => {
    const first = peek()
    const start = at
    if (first === "{" || first === "[") {
      at++
      return { kind: "flow", start, ...contents(first === "{" ? "}" : "]", depth), end: at }
    }
    const value: unknown =
      first === '"' ? JSON.parse(take(string, "a well-formed string")) : Scalar.resolve(take(literal, "a value"))
    return { kind: "scalar", start, end: at, value, members: [] }
  }

  if (peek() !== "{") return { kind: "block", start: 0, end: source.length, ...contents("", 1) }
  const root = visit(1)
  return peek() === "" ? root : expected("nothing after the object")
}
