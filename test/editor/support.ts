/**
 * The editor in Chromium, served by the built `rex` from a folder of its own.
 */
import type { Browser } from "playwright-core"
import { afterAll, afterEach, beforeAll, expect } from "vitest"
import { bodyText } from "../support/body.js"
import { launch } from "../support/chromium.js"
import { startRex } from "../support/cli.js"
import { filesIn, folderWith } from "../support/stores.js"

export const soup = [
  ...["---", "# Check the quantities.", 'title: "Soup: a guide"', "date: 2031-10-04", "tags: [cooking, leeks]"],
  ...["servings: 4.0 # generous", "draft: true", "---", "Two potatoes.", "", "Simmer.", ""]
].join("\r\n")
export const site = { "posts/soup.md": soup, "index.md": "---\ntitle: Home\n---\nRead [the recipe](posts/soup.md).\n" }

let browser: Browser
const crashes = []

/** Call it once in a test file. Each test gets fresh profiles, and fails if a page throws or breaks its policy. */
export const setUpEditor = () => {
  beforeAll(async () => {
    browser = await launch()
  })
  afterEach(async () => {
    for (const context of browser.contexts()) await context.close()
    expect(crashes.splice(0)).toEqual([])
  })
  afterAll(() => browser?.close())
}

export const serve = async (folder, flags = ["--write"], port = "0") => {
  const { output, stop } = startRex(folder, ["serve", "--ui", "--port", port, "--store", folder, ...flags])
  await expect.poll(() => output.out).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/\n$/)
  const url = output.out.trim()
  return { url, port: new URL(url).port, stop, output }
}

/** The options of a profile that will go offline. Others have no service worker, which takes over at no set moment. */
export const withWorker = { serviceWorkers: "allow" }

export const profile = async (options = {}) => {
  const context = await browser.newContext({ serviceWorkers: "block", ...options })
  context.setDefaultTimeout(60_000)
  context.on("weberror", (error) => crashes.push(error.error().message))
  context.on("console", (message) => /Content.Security.Policy/.test(message.text()) && crashes.push(message.text()))
  return context
}

export const visit = async (context, url, entry?) => {
  const tab = await context.newPage()
  await tab.goto(entry ? `${url}?entry=${entry}` : url)
  return tab
}

export const start = async (files = site, entry = "posts/soup.md", options = {}) => {
  const folder = folderWith(files)
  const [server, context] = await Promise.all([serve(folder), profile(options)])
  const disk = (path = entry) => expect.poll(() => filesIn(folder)[path])
  return { folder, server, context, disk, tab: await visit(context, server.url, entry) }
}

export const button = (tab, name) => tab.getByRole("button", { name, exact: true })
export const link = (tab, name) => tab.getByRole("navigation").getByRole("link", { name })
export const field = (tab, name) => tab.getByLabel(name, { exact: true })
export const body = (tab) => expect.poll(() => bodyText(tab))
export const texts = (tab, selector) => expect.poll(() => tab.locator(selector).allInnerTexts())
export const replace = async (tab, from, to) => {
  await tab.locator(".cm-content").press("Control+a")
  await tab.keyboard.insertText((await bodyText(tab)).replace(from, to))
}
/** Waits for CodeMirror, and puts the cursor at the end of a line. */
export const goToLine = async (tab, line) => {
  await tab.locator(".cm-content").press("Control+Home")
  await press(tab, ...Array(line - 1).fill("ArrowDown"), "End")
}
export const press = async (tab, ...keys) => {
  for (const key of keys) await tab.keyboard.press(key)
}
export const save = async (tab) => {
  await button(tab, "Save").click()
  await texts(tab, ".rex-status").toEqual(["Saved"])
}
export const goOffline = async (tab, server) => {
  await button(tab, "Sync: Synced").waitFor()
  await tab.waitForFunction(() => navigator.serviceWorker.controller !== null)
  await server.stop()
}
