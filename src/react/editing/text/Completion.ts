/**
 * Completes `[[` with the store's entries, and `[[Page#` with that page's headings.
 */
import {
  acceptCompletion,
  autocompletion,
  type Completion,
  type CompletionContext,
  type CompletionResult,
  pickedCompletion
} from "@codemirror/autocomplete"
import { markdownLanguage } from "@codemirror/lang-markdown"
import { language } from "@codemirror/language"
import type { Extension } from "@codemirror/state"
import { type EditorView, keymap } from "@codemirror/view"
import * as Markdown from "../../../formats/Markdown.js"
import * as ContentType from "../../../model/ContentType.js"
import * as ContentUri from "../../../model/ContentUri.js"
import * as Targets from "../../../plugins/references/Targets.js"
import type { Operations } from "../../../promise/Operations.js"
import * as Language from "./Language.js"
import * as LinkNames from "./LinkNames.js"

const mostShown = 50

/** A wiki link, as far as the cursor. */
interface Typed {
  /** The position after the brackets. */
  readonly from: number
  readonly isEmbed: boolean
  readonly page: string
  readonly heading: string | undefined
}

const typedAt = ({ pos, state }: CompletionContext): Typed | undefined => {
  const before = state.sliceDoc(Math.max(state.doc.lineAt(pos).from, pos - 300), pos)
  const [, mark, inner, page = "", heading] = /(?<!\\)(!?)\[\[(([^[\]|#]*)(?:#([^[\]|]*))?)$/.exec(before) ?? []
  if (inner === undefined || Language.isCode(state, pos)) return undefined
  return { from: pos - inner.length, isEmbed: mark === "!", page, heading }
}

const fold = (text: string): string => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase()
const titleOf = (path: string): string => ContentUri.basename(path).replace(/\.md$/, "")
const typeOf = (path: string): string => ContentType.fromUri(path) ?? ""

const hasWords = (folded: string, wanted: string): boolean => wanted.split(/\s+/).every((word) => folded.includes(word))

/** A search of the entries. Pages come first, or images for an embed, and then the closest names. */
const finder = ({ paths }: LinkNames.Place, isEmbed: boolean): ((typed: string) => Array<string>) => {
  const entries = paths
    .filter((path) => !Targets.isInDotFolder(path))
    .map((path) => {
      const isLikely = isEmbed ? typeOf(path).startsWith("image/") : ContentType.isMarkdown(typeOf(path))
      return { path, isLikely, folded: fold(path), title: fold(titleOf(path)) }
    })
  return (typed) => {
    const wanted = fold(typed.trim())
    const rank = ({ isLikely, title }: (typeof entries)[number]): number =>
      title === wanted ? 0 : (title.startsWith(wanted) ? 1 : title.includes(wanted) ? 2 : 3) + (isLikely ? 0 : 3)
    return entries
      .filter(({ folded }) => hasWords(folded, wanted))
      .sort((self, that) => rank(self) - rank(that))
      .slice(0, mostShown)
      .map(({ path }) => path)
  }
}

/** The headings of a text, without the characters that would end a link. An anchor ignores those. */
const headingsOf = (text: string, parser = markdownLanguage.parser): Array<string> => {
  const found = new Set<string>()
  parser.parse(text).iterate({
    enter: ({ from, name, to }) => {
      if (!/^(?:ATX|Setext)Heading/.test(name)) return
      const words = Markdown.plainText(Markdown.parse(text.slice(from, to)))
      // A heading with an id of its own has no other.
      found.add(
        (/\{#([^\s{}]+)\}$/.exec(words)?.[1] ?? words)
          .replace(/[[\]|#^\\`*<$%=~]/g, "")
          .replaceAll("\n", " ")
          .trim()
      )
    }
  })
  return [...found].filter((heading) => heading !== "")
}

/** Writes the link's target, and closes the link unless it is closed. */
const insert =
  (place: LinkNames.Place, target: string | undefined, heading?: string) =>
  (view: EditorView, completion: Completion, from: number, to: number): void => {
    const after = view.state.sliceDoc(to, view.state.doc.lineAt(to).to)
    const [closing = "", anchor = "", label = ""] = /^[^[\]|#]*?(#[^[\]|]*?)?(\\?\|[^[\]]*)?\]\]/.exec(after) ?? []
    const hash = heading === undefined ? anchor : `#${heading}`
    const name = target === undefined ? "" : LinkNames.wikiName(target, place)
    const asMarkdown = (path: string): string => {
      const text = label.replace(/^\\?\|/, "") || LinkNames.label(titleOf(path))
      return `[${text}](${LinkNames.url(path, place.path)}${hash && `#${LinkNames.url(hash.slice(1), "")}`})`
    }
    const link = name === undefined ? asMarkdown(target as string) : `[[${name}${hash}${label}]]`
    view.dispatch({
      changes: { from: from - 2, to: to + closing.length, insert: link },
      selection: { anchor: from - 2 + link.length },
      annotations: pickedCompletion.of(completion),
      scrollIntoView: true,
      userEvent: "input.complete"
    })
  }

/** A result that narrows with each key, until what is typed needs another list. */
const narrowing = (typed: Typed, optionsFor: (typed: Typed) => Array<Completion>): CompletionResult => ({
  from: typed.from,
  options: optionsFor(typed),
  filter: false,
  update: (_result, _from, _to, context) => {
    const now = typedAt(context)
    const listOf = ({ heading, page }: Typed): string | undefined => (heading === undefined ? undefined : page)
    return now !== undefined && now.from === typed.from && listOf(now) === listOf(typed)
      ? narrowing(now, optionsFor)
      : null
  }
})

const complete = async (
  context: CompletionContext,
  typed: Typed,
  store: Operations,
  uri: string
): Promise<CompletionResult | null> => {
  const place = await LinkNames.placeOf(store, uri)
  const find = finder(place, typed.isEmbed)
  if (typed.heading === undefined) {
    return narrowing(typed, ({ page }) =>
      find(page).map((path) => ({ label: titleOf(path), detail: ContentUri.dirname(path), apply: insert(place, path) }))
    )
  }
  const isOwn = typed.page === ""
  const target = isOwn ? place.path : (LinkNames.resolve(typed.page, place) ?? find(typed.page)[0])
  if (target === undefined || !(isOwn || ContentType.isMarkdown(typeOf(target)))) return null
  const headings =
    target === place.path
      ? headingsOf(context.state.doc.toString(), context.state.facet(language)?.parser)
      : headingsOf(String((await store.read(place.uriOf(target))).data))
  return narrowing(typed, ({ heading = "" }) =>
    headings
      .filter((each) => hasWords(fold(each), fold(heading)))
      .map((label) => ({
        label,
        detail: isOwn ? "" : titleOf(target),
        apply: insert(place, isOwn ? undefined : target, label)
      }))
  )
}

/** Completion for the page at this URI. If the store cannot be listed or read, nothing is offered. */
export const make = (store: Operations, uri: string): Extension => [
  autocompletion({
    icons: false,
    interactionDelay: 0,
    override: [
      (context) => {
        const typed = typedAt(context)
        return typed === undefined ? null : complete(context, typed, store, uri).catch(() => null)
      }
    ]
  }),
  keymap.of([{ key: "Tab", run: acceptCompletion }])
]
