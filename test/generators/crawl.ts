/**
 * Follows the links of a built site as a browser and a static server would. It uses nothing of the product.
 * Every page and image of the test sites holds a mark such as `ID:install`, which tells where a link has led.
 */
import { readdirSync, readFileSync, statSync } from "node:fs"
import { join } from "node:path"

const origin = "https://site.test"
const isFile = (path) => statSync(path, { throwIfNoEntry: false })?.isFile() === true
const markOf = (text) => /ID:([\w-]+)/.exec(text)?.[1]

/** For each page's mark, the marks that its links lead to, in order. `base` is the path that the site is served at. */
export const crawl = (folder, base = "/") => {
  const follow = (url, hops = 0) => {
    if (url.origin !== origin || !url.pathname.startsWith(base) || hops > 3) return undefined
    const path = join(folder, decodeURIComponent(url.pathname.slice(base.length)))
    const file = [path, join(path, "index.html")].find(isFile)
    if (file === undefined) return undefined
    const text = readFileSync(file, "utf8")
    const redirect = /http-equiv="refresh" content="0; ?url=([^"]+)"/.exec(text)?.[1]
    if (redirect !== undefined) return follow(new URL(redirect, url), hops + 1)
    if (url.hash !== "" && !text.includes(`id="${url.hash.slice(1)}"`)) return undefined
    return markOf(text) && markOf(text) + url.hash
  }

  const links = {}
  const dead = []
  for (const name of readdirSync(folder, { recursive: true }).filter((each) => each.endsWith(".html"))) {
    const html = readFileSync(join(folder, name), "utf8")
    const mark = markOf(html)
    if (mark === undefined) continue
    const page = new URL(base + name.split("/").map(encodeURIComponent).join("/"), origin)
    links[mark] = Array.from(html.matchAll(/<(?:a|img)\b[^>]*?\s(?:href|src)="([^"]*)"/g), ([, href]) => {
      const found = href === "" ? undefined : follow(new URL(href.replaceAll("&amp;", "&"), page))
      if (found === undefined) dead.push(`${name}: ${href}`)
      return found
    })
  }
  return { links, dead }
}
