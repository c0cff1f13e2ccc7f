/**
 * How each type of text is parsed and highlighted. Colours are left to CSS, by the classes `rex-t-…`.
 */
import { json } from "@codemirror/lang-json"
import { markdown, markdownLanguage } from "@codemirror/lang-markdown"
import { yaml, yamlFrontmatter } from "@codemirror/lang-yaml"
import { syntaxHighlighting, syntaxTree } from "@codemirror/language"
import type { EditorState, Extension } from "@codemirror/state"
import { EditorView } from "@codemirror/view"
import { Tag, tagHighlighter, tags } from "@lezer/highlight"
import type { MarkdownConfig } from "@lezer/markdown"
import * as ContentType from "../../../model/ContentType.js"

const marked = Tag.define()

const classes = {
  heading: [tags.heading],
  strong: [tags.strong],
  emphasis: [tags.emphasis],
  struck: [tags.strikethrough],
  marked: [marked],
  link: [tags.link],
  code: [tags.monospace],
  mark: [tags.processingInstruction, tags.contentSeparator, tags.meta, tags.url, tags.angleBracket],
  comment: [tags.comment],
  name: [tags.propertyName, tags.tagName, tags.labelName, tags.keyword],
  value: [tags.string, tags.number, tags.bool, tags.null, tags.atom, tags.attributeValue]
}

const highlighting = syntaxHighlighting(
  tagHighlighter(Object.entries(classes).map(([name, tag]) => ({ tag, class: `rex-t-${name}` })))
)

const wikiLinks: MarkdownConfig = {
  defineNodes: [
    { name: "WikiLink", style: { "WikiLink/...": tags.link } },
    { name: "WikiMark", style: tags.processingInstruction }
  ],
  parseInline: [
    {
      name: "WikiLink",
      before: "Link",
      parse: (context, next, from) => {
        if (next !== 0x5b && next !== 0x21) return -1
        const [link, open = ""] = /^(!?\[\[)[^[\]\n]+\]\]/.exec(context.slice(from, context.end)) ?? []
        if (link === undefined) return -1
        const to = from + link.length
        const marks = [context.elt("WikiMark", from, from + open.length), context.elt("WikiMark", to - 2, to)]
        return context.addElement(context.elt("WikiLink", from, to, marks))
      }
    }
  ]
}

/** Text between two of a mark, on one line. */
const enclosed = (name: string, mark: string, style: Tag): MarkdownConfig => ({
  defineNodes: [{ name, style }],
  parseInline: [
    {
      name,
      parse: (context, next, from) => {
        if (next !== mark.charCodeAt(0)) return -1
        const [line = ""] = context.slice(from, context.end).split("\n", 1)
        const end = line.startsWith(mark) ? line.indexOf(mark, mark.length + 1) : -1
        const isSpaced = style === marked && /^..\s|\s$/.test(line.slice(0, end))
        return end < 0 || isSpaced ? -1 : context.addElement(context.elt(name, from, from + end + mark.length))
      }
    }
  ]
})

const inlines = [wikiLinks, enclosed("Marked", "==", marked), enclosed("Remark", "%%", tags.comment)]

/** Keeps the comments of TOML frontmatter from being read as headings. */
const tomlFrontmatter: MarkdownConfig = {
  defineNodes: [{ name: "TomlBlock", block: true, style: tags.monospace }],
  parseBlock: [
    {
      name: "TomlBlock",
      before: "IndentedCode",
      parse: (context, line) => {
        const isFence = (): boolean => line.text.trimEnd() === "+++"
        if (context.lineStart !== 0 || !isFence()) return false
        let isOpen = true
        while (isOpen && context.nextLine()) isOpen = !isFence()
        if (!isOpen) context.nextLine()
        context.addElement(context.elt("TomlBlock", 0, context.prevLineEnd()))
        return true
      }
    }
  ]
}

const ofMarkdown = (isSource: boolean): Extension => {
  const extensions = isSource ? [inlines, tomlFrontmatter] : inlines
  const content = markdown({ base: markdownLanguage, extensions, addKeymap: false, completeHTMLTags: false })
  return isSource ? yamlFrontmatter({ content }) : content
}

const prose = EditorView.contentAttributes.of({ spellcheck: "true", autocorrect: "on", autocapitalize: "sentences" })

/** The language of a type of content. Only prose is spell-checked. */
export const of = (contentType: string, isSource: boolean): Extension => {
  if (ContentType.isMarkdown(contentType)) return [ofMarkdown(isSource), highlighting, prose]
  if (ContentType.isJson(contentType)) return [json(), highlighting]
  const essence = ContentType.essence(contentType)
  if (essence.endsWith("yaml")) return [yaml(), highlighting]
  return /^text\/(?:plain|asciidoc|x-rst)$/.test(essence) ? prose : []
}

/** Whether a position is in code, where Markdown's marks mean nothing. */
export const isCode = (state: EditorState, position: number): boolean =>
  /^(?:InlineCode|FencedCode|CodeBlock|CodeText)$/.test(syntaxTree(state).resolveInner(position, -1).name)
