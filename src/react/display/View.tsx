"use client"
/**
 * Content by its type, whether it is stored or still being typed.
 */
import { type ComponentType, type ReactElement, useCallback, useMemo } from "react"
import type { Content } from "../../model/Content.js"
import type { ContentError } from "../../model/ContentError.js"
import * as ContentType from "../../model/ContentType.js"
import * as ContentUri from "../../model/ContentUri.js"
import type { PluginProps } from "./Elements.js"
import { Markdown } from "./Markdown.js"
import type { Components, LinkProps } from "./Page.js"
import { useDownloadUrl, useImageUrl } from "./Urls.js"

/** What a component that shows content gets. */
export interface ViewProps {
  readonly uri: string
  readonly content: Content
}

/** Replacements: for Markdown's elements by their tags, and for whole views by their names. */
export interface DisplayComponents extends Components {
  readonly Markdown?: ComponentType<ViewProps>
  readonly Json?: ComponentType<ViewProps>
  readonly Text?: ComponentType<ViewProps>
  readonly Image?: ComponentType<ViewProps>
  readonly Binary?: ComponentType<ViewProps>
  readonly Error?: ComponentType<{ readonly uri: string; readonly error: ContentError }>
}

/** Changes content on its way to the screen. It must not change what it is given. */
export type Transformer = (content: Content, uri: string) => Content

/** How content is shown. */
export interface Presentation extends LinkProps, PluginProps {
  readonly components?: DisplayComponents | undefined
  /** Applied in order. */
  readonly transformers?: ReadonlyArray<Transformer> | undefined
}

/** Indents JSON token by token. Parsing it would round large numbers and reorder keys. */
const indent = (json: string): string => {
  try {
    JSON.parse(json)
  } catch {
    return json
  }
  let depth = 0
  const line = (step: number): string => {
    depth += step
    return `\n${"  ".repeat(Math.min(depth, 64))}`
  }
  return json.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|\{\s*\}|\[\s*\]|[{}[\],:]|\s+/g, (token) => {
    if (token === "{" || token === "[") return token + line(1)
    if (token === "}" || token === "]") return line(-1) + token
    return token === "," ? token + line(0) : token === ":" ? ": " : token.trim()
  })
}

const Json = ({ content }: ViewProps): ReactElement => <pre className="rex-json">{indent(String(content.data))}</pre>

const Text = ({ content }: ViewProps): ReactElement => <pre className="rex-text">{String(content.data)}</pre>

const Image = ({ content, uri }: ViewProps): ReactElement => {
  const { alt, title } = content.metadata
  const label = [alt, title].find((each) => typeof each === "string") ?? ContentUri.basename(uri)
  return <img src={useImageUrl(content)} alt={label} />
}

const Binary = ({ content: { contentType, data }, uri }: ViewProps): ReactElement => (
  <p>
    <a href={useDownloadUrl(data)} download={ContentUri.basename(uri)}>
      Download {ContentUri.basename(uri)}
    </a>{" "}
    <span className="rex-muted">{`(${contentType}, ${data.length.toLocaleString("en")} bytes)`}</span>
  </p>
)

const views = { Json, Text, Image, Binary }
const none: DisplayComponents = {}

const kindOf = ({ contentType, data }: Content): keyof typeof views | "Markdown" => {
  if (ContentType.matches(contentType, "image/*")) return "Image"
  if (typeof data !== "string") return "Binary"
  return ContentType.isMarkdown(contentType) ? "Markdown" : ContentType.isJson(contentType) ? "Json" : "Text"
}

/** The content, transformed and shown. In a preview every link is checked, and each block has its line as `data-line`. */
export const View = (props: ViewProps & Presentation & { readonly isPreview?: boolean }): ReactElement => {
  const { components = none, content: original, isPreview = false, transformers, uri } = props
  const transform = useCallback<Transformer>(
    (given, at) => (transformers ?? []).reduce((each, step) => step(each, at), given),
    [transformers]
  )
  const content = useMemo(() => transform(original, uri), [original, transform, uri])
  const kind = kindOf(content)
  const Chosen = components[kind] ?? (kind === "Markdown" ? undefined : views[kind])
  return Chosen ? (
    <Chosen uri={uri} content={content} />
  ) : (
    <Markdown {...props} {...{ components, content, isPreview, original, transform }} />
  )
}
