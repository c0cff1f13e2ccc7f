"use client"
/**
 * The content as readers will see it. It follows the typing and the scrolling, and never holds up a key.
 */
import { type MouseEvent, memo, type ReactElement, startTransition, useEffect, useRef, useState } from "react"
import * as Fence from "../../formats/frontmatter/Fence.js"
import { idPrefix } from "../../markdown/Sanitize.js"
import type { Content } from "../../model/Content.js"
import { decode } from "../../registry/Address.js"
import { VaultContext } from "../display/Page.js"
import { type Presentation, View, type ViewProps } from "../display/View.js"
import { Sheet } from "../Styles.js"
import { Boundary } from "./Boundary.js"
import type { EditorComponents } from "./Extensions.js"
import * as ScrollSync from "./ScrollSync.js"
import type { TextEditor } from "./text/TextEditor.js"

interface PageProps extends ViewProps, Presentation {
  readonly components?: EditorComponents | undefined
  readonly isSource: boolean
  readonly unstyled: boolean | undefined
}

interface PreviewProps extends PageProps {
  readonly editor: TextEditor | undefined
  readonly hash: string | undefined
  readonly isVault: boolean
}

const frontmatterOf = ({ data }: Content): string => {
  const block = typeof data === "string" ? Fence.find(data) : "none"
  return typeof block === "string" ? "" : String(data).slice(0, block.body)
}

const Page = /* @__PURE__ */ memo(({ isSource, unstyled, ...props }: PageProps): ReactElement => {
  const given = props.content
  const content = isSource ? { ...given, data: given.data.slice(frontmatterOf(given).length) } : given
  const Own = props.components?.Preview
  return (
    <div className="rex-display">
      {!unstyled && <Sheet name="display" />}
      <Boundary content={given}>
        {Own ? <Own uri={props.uri} content={content} /> : <View {...props} content={content} isPreview />}
      </Boundary>
      {content.data === "" && <p className="rex-muted">Nothing to preview yet.</p>}
    </div>
  )
})

const frameMillis = 16
const longestWaitMillis = 1000

/**
 * The content, once the key that changed it has been painted. While rendering takes longer than a frame, as it does with
 * plugins on a long page, it waits for a pause in the typing.
 */
const useLagging = (content: Content, isSource: boolean): Pick<PageProps, "content" | "isSource"> => {
  const [shown, setShown] = useState({ content, isSource, askedAt: 0 })
  const cost = useRef(0)
  useEffect(() => {
    if (shown.askedAt > 0) cost.current = performance.now() - shown.askedAt
  }, [shown])
  useEffect(() => {
    if (content === shown.content) return
    const wait = cost.current > frameMillis ? Math.min(200 + 4 * cost.current, longestWaitMillis) : 0
    const show = (): void => startTransition(() => setShown({ content, isSource, askedAt: performance.now() }))
    let timer: ReturnType<typeof setTimeout> | undefined
    const frame = requestAnimationFrame(() => {
      timer = setTimeout(show, wait)
    })
    return () => {
      cancelAnimationFrame(frame)
      clearTimeout(timer)
    }
  }, [content, isSource, shown.content])
  return shown
}

const elementAt = (pane: HTMLElement, hash: string): Element | null => {
  const id = CSS.escape(decode(hash.replace(/^#/, "")))
  return id === "" ? null : pane.querySelector(`[id="${id}"], [id="${idPrefix}${id}"]`)
}

/** The pane of the preview. */
export const Preview = ({ editor, hash = "", isVault, ...props }: PreviewProps): ReactElement => {
  const { content, isSource } = useLagging(props.content, props.isSource)
  const pane = useRef<HTMLElement>(null)
  const sync = useRef<ScrollSync.ScrollSync>(undefined)
  const linesAbove = useRef(0)

  useEffect(() => {
    if (editor === undefined || pane.current === null) return
    sync.current = ScrollSync.start(editor, pane.current, () => linesAbove.current)
    return sync.current.stop
  }, [editor])
  useEffect(() => {
    linesAbove.current = isSource ? (frontmatterOf(content).match(/\r\n?|\n/g)?.length ?? 0) : 0
    sync.current?.follow()
  }, [content, isSource])

  const reveal = (target: string): void => {
    const element = pane.current && elementAt(pane.current, target)
    if (!element) return
    for (let fold = element.closest("details"); fold; fold = fold.parentElement?.closest("details") ?? null)
      fold.open = true
    element.scrollIntoView()
    sync.current?.reveal(element)
  }
  // biome-ignore lint/correctness/useExhaustiveDependencies: only a new hash scrolls
  useEffect(() => reveal(hash), [hash])
  // biome-ignore lint/correctness/useExhaustiveDependencies: the text catches up once it has loaded, unless typing has begun
  useEffect(() => void (editor?.hasFocus() === false && reveal(hash)), [editor])
  // The hash does not change when a link within the page is followed a second time.
  const onClick = ({ target }: MouseEvent): void => {
    const link = (target as Element).closest("a")
    if (link && (link.dataset.uri === props.uri || link.getAttribute("href")?.startsWith("#"))) reveal(link.hash)
  }

  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls, and a click in it must leave the focus in the editor
    // biome-ignore lint/a11y/useKeyWithClickEvents: the clicks are those of its links, which Enter makes too
    <section ref={pane} className="rex-preview" aria-label="Preview" tabIndex={0} onClick={onClick}>
      <VaultContext.Provider value={isVault}>
        <Page {...props} {...{ content, isSource }} />
      </VaultContext.Provider>
    </section>
  )
}
