// Times a first visit to the editor, with an empty browser profile and no saved index.

/** It ends by stopping the server, so whatever else needs that goes in `whileOnline`. */
export const timeFirstVisit = async (page, url, server, whileOnline) => {
  await page.addInitScript(() => {
    globalThis.stalls = [0]
    new PerformanceObserver((list) => stalls.push(...list.getEntries().map(({ duration }) => duration))).observe({
      type: "longtask"
    })
  })
  const time = async (what, work) => {
    const start = performance.now()
    await work()
    const millis = Math.round(performance.now() - start)
    const stall = await page.evaluate(() => Math.max(0, ...stalls.splice(0)))
    console.log(`${what.padEnd(44)}${String(millis).padStart(7)} ms   longest task ${Math.round(stall)} ms`)
  }
  // Playwright's own waits back off to half a second, which would be most of a figure.
  const until = (selector) => page.waitForFunction((wanted) => document.querySelector(wanted) !== null, selector)
  const search = async (text) => {
    await page.fill("[type=search]", text)
    await until(".found .row > span")
  }

  // The browser is still starting up, which is no part of a visit.
  await page.waitForTimeout(3000)
  await time("First visit, until the tree shows", async () => {
    await page.goto(url, { waitUntil: "commit" })
    await until("nav .row")
  })
  while ((await page.locator("nav a.row").count()) === 0) {
    await page.locator("nav .row[aria-expanded=false]").first().dispatchEvent("click")
  }
  await time("Opening an entry, during the first copy", async () => {
    await page.locator("nav a.row").first().dispatchEvent("click")
    await until(".rex-panes")
  })
  await time("The rest of the copy for offline work", () => until(".sync[data-tone=fine]"))
  await time("A later visit, until the entry shows", async () => {
    await page.reload({ waitUntil: "commit" })
    await until(".rex-panes")
  })
  await time("First search, on the server", () => search("the"))
  await page.fill("[type=search]", "")
  await whileOnline()
  await page.goto(url)
  await until("nav .row")
  server.kill("SIGINT")
  await until(".sync[data-tone=away]")
  await time("First search, offline", () => search("the"))
}
