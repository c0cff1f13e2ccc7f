import { notFound } from "next/navigation"
import { renderMarkdown } from "rex-content/markdown"
import { store } from "../../store.js"

const url = (uri, { isAsset }) => encodeURI(isAsset ? `/content/${uri}` : `/${uri.replace(/\.md$/, "")}`)

export default async function Post({ params }) {
  const entry = await store.read(`posts/${decodeURIComponent((await params).slug)}.md`, { failIfNotFound: false })
  const { html } = await renderMarkdown(entry ?? notFound(), { store, url })
  // biome-ignore lint/security/noDangerouslySetInnerHtml: renderMarkdown has sanitised it
  return <article dangerouslySetInnerHTML={{ __html: html }} />
}
