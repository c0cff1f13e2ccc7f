import type { Browser, BrowserContext } from "playwright-core"
import { afterAll, afterEach, beforeAll, expect } from "vitest"
import { browserAlias, bundle, launch, loaded, type Site, serve } from "../support/chromium.js"

export const scenes = new URL("./scenes.tsx", import.meta.url)

export const aliasFor = (major) => ({
  ...browserAlias,
  ...(major === 18 && { react: "react-18", "react-dom": "react-dom-18" })
})

/** Gives a function that opens the scenes on one major version of React. A warning from React fails the test. */
export const setUpReact = (major) => {
  let browser: Browser
  let context: BrowserContext
  let site: Site
  const complaints = []
  beforeAll(async () => {
    const [script, started] = await Promise.all([bundle(scenes, { alias: aliasFor(major) }), launch()])
    browser = started
    site = await serve({ "/page.js": script })
    context = await browser.newContext()
    context.setDefaultTimeout(60_000)
  })
  afterEach(async () => {
    for (const tab of context.pages()) await tab.close()
    expect(complaints.splice(0)).toEqual([])
  })
  afterAll(async () => {
    await browser?.close()
    await site?.stop()
  })
  return async (script, argument?) => {
    const tab = await context.newPage()
    tab.on("console", (message) => message.type() === "error" && complaints.push(message.text()))
    tab.on("pageerror", (error) => complaints.push(error.message))
    await tab.goto(site.origin)
    await loaded(tab)
    await tab.evaluate(script, argument)
    return tab
  }
}
