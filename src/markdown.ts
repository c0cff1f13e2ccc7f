/**
 * Markdown as HTML, for Effect and Promise programs alike.
 */
export type { TocEntry } from "./markdown/Ids.js"
export type { MarkdownEntry, Rendered, RenderOptions } from "./markdown/Render.js"
export { type Schema as SanitizeSchema, sanitizeSchema } from "./markdown/Sanitize.js"
export { markdownStyles } from "./markdown/Styles.js"
export { type RenderMarkdown, renderMarkdown } from "./promise/markdown.js"
