/**
 * Frontmatter at the level of bytes: finding it without decoding the body, and finding where the body's bytes start.
 */
import * as Text from "../Text.js"
import * as Fence from "./Fence.js"

/** The text of a file through its closing fence. */
export interface Head {
  readonly text: string
  readonly block: Fence.Block
}

const LF = 0x0a
const CR = 0x0d
const lenient = /* @__PURE__ */ new TextDecoder()

/**
 * Finds the frontmatter in the first bytes of a file, taking them for UTF-8. A byte that is not becomes U+FFFD.
 * Nothing after the frontmatter is in the text, so strings cut from it keep no more than it alive.
 */
export const find = (bytes: Uint8Array, complete: boolean): Head | "none" | "unclosed" => {
  const first = bytes[Text.markedForm(bytes).bom ? 3 : 0] ?? LF
  if (bytes.length >= 3 && !"-+;{ \t\r\n".includes(String.fromCharCode(first))) return "none"
  let head = findBefore(bytes, likelyEnd(bytes, first))
  if (head === "unclosed") head = findBefore(bytes, complete ? bytes.length : lastLineEnd(bytes))
  if (typeof head === "string") return complete ? "none" : head
  return head.block.body === head.text.length ? head : findBefore(bytes, bodyOffset(bytes, head, Text.utf8))
}

const findBefore = (bytes: Uint8Array, end: number): Head | "none" | "unclosed" => {
  const text = lenient.decode(bytes.subarray(0, end))
  const block = Fence.find(text)
  return typeof block === "string" ? block : { text, block }
}

/** The end of the last whole line. A CR at the very end may be the first half of a CRLF. */
const lastLineEnd = (bytes: Uint8Array): number =>
  bytes.findLastIndex((byte, at) => byte === LF || (byte === CR && at + 1 < bytes.length)) + 1

/** The end of the next line that starts as the first line does. In nearly every file, that is the closing fence. */
const likelyEnd = (bytes: Uint8Array, first: number): number => {
  for (let at = bytes.indexOf(LF, 3); at >= 0 && at < bytes.length - 3; at = bytes.indexOf(LF, at + 1)) {
    if (bytes[at + 1] === first && bytes[at + 2] === first) return bytes.indexOf(LF, at + 1) + 1
  }
  return 0
}

/** The offset in the file's bytes at which the body starts. */
export const bodyOffset = (bytes: Uint8Array, { block, text }: Head, form: Text.Form): number => {
  if (form.encoding.startsWith("utf-16")) return (block.body + Number(form.bom)) * 2
  const last = text.charCodeAt(block.body - 1)
  if (last !== LF && last !== CR) return bytes.length
  // In UTF-8 and every code page a line end is one byte, and that byte is never part of another character.
  let offset = 0
  for (let at = 0; at < block.body; at++) if (text.charCodeAt(at) === last) offset = bytes.indexOf(last, offset) + 1
  return offset
}
