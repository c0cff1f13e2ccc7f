/**
 * A site generator's tag as the address of a link, as in `[b]({{< relref "b.md" >}})`. CommonMark allows no spaces
 * there, so each is parsed as a placeholder.
 */
import * as Scan from "../formats/markdown/Scan.js"
import * as BodyLinks from "../plugins/references/BodyLinks.js"
import type { Pointer } from "../plugins/references/Targets.js"

const address = /(?<=\]\(|\]: |(?:href|src)=["'])\{[{%][^{}\n]*[}%]\}[^\s"'(){}<>]*/g

/** The text with placeholders, and the target that each stands for. */
export const replace = (path: string, source: string, mdx: boolean): [string, ReadonlyMap<string, Pointer>] => {
  const pointers = new Map<string, Pointer>()
  if (source.search(address) < 0) return [source, pointers]
  const isCode = Scan.codeOf(Scan.body(source, { mdx }))
  const links = BodyLinks.inMarkdown(path, source, mdx, Scan.links)
  let next = 0
  const text = source.replace(address, (written: string, at: number) => {
    while ((links[next]?.start ?? at) < at) next++
    const link = links[next]
    if (link === undefined || link.end > at + written.length || isCode(at, at + 1)) return written
    const anchor = link.target.includes("#") ? "" : (/#[^{}]*$/.exec(written)?.[0] ?? "")
    const placeholder = `#rex-tag-${pointers.size}`
    pointers.set(placeholder, { syntax: link.syntax, tool: link.tool, form: link.form, target: link.target + anchor })
    return placeholder
  })
  return [text, pointers]
}
