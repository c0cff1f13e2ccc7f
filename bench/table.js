// Times the editor's table in Chromium, on a copy of a folder or else on 4,522 generated pages.
//   node bench/table.js [FOLDER] [--bulk N]
// The bulk edit is of the first N rows: 200 by default, and 0 leaves it out.
import assert from "node:assert/strict"
import { spawn } from "node:child_process"
import { once } from "node:events"
import { mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { fileURLToPath } from "node:url"
import { parseArgs } from "node:util"
import { chromium } from "playwright-core"
import { launchOptions } from "../test/support/launch.js"
import { copySite, makeSite } from "./support/site.js"

const { positionals, values } = parseArgs({ allowPositionals: true, options: { bulk: { type: "string" } } })
const bulk = Number(values.bulk ?? 200)
const work = mkdtempSync(join(tmpdir(), "rex-table-"))
const folder = join(work, "site")
await (positionals[0] ? copySite(positionals[0], folder) : makeSite(folder, 4522))

const files = () =>
  new Map(
    readdirSync(folder, { recursive: true, withFileTypes: true })
      .filter((each) => each.isFile())
      .map((each) => join(each.parentPath, each.name))
      .filter((path) => !path.slice(folder.length).includes("/."))
      .map((path) => [path, readFileSync(path)])
  )
const original = files()
const changedFiles = () => [...files()].filter(([path, bytes]) => !original.get(path)?.equals(bytes)).length
const print = (what, result) => console.log(`| ${what} | ${result} |`)

/** Scrolls by a step in each frame. A frame is blank if no row is at the lower edge when it starts. */
const scroll = async (step) => {
  const grid = document.querySelector(".grid")
  const frame = () => new Promise(requestAnimationFrame)
  grid.scrollTop = 0
  for (let frames = 0; frames < 10; frames++) await frame()
  const { bottom } = grid.getBoundingClientRect()
  const times = []
  let [last, blank, mostRows] = [await frame(), 0, 0]
  while (grid.scrollTop + grid.clientHeight < grid.scrollHeight - 1 && times.length < 600) {
    grid.scrollTop += step
    const now = await frame()
    const rows = grid.querySelectorAll("[data-row]")
    if (rows[rows.length - 1].getBoundingClientRect().bottom < bottom - 20) blank++
    mostRows = Math.max(mostRows, rows.length)
    times.push(now - last)
    last = now
  }
  return { times: times.sort((self, that) => self - that), blank, mostRows }
}

const browser = await chromium.launch(launchOptions())
const binary = fileURLToPath(new URL("../dist/bin/rex.js", import.meta.url))
const server = spawn(process.execPath, [binary, "serve", "--ui", "--write", "--port", "0", "--store", folder])
try {
  const url = String(await once(server.stdout, "data")).trim()
  const page = await browser.newPage({ viewport: { width: 1440, height: 900 } })
  page.setDefaultTimeout(600_000)
  // Playwright's own waits back off to half a second, which would be most of a figure.
  const until = (selector) => page.waitForFunction((wanted) => document.querySelector(wanted) !== null, selector)
  const click = (name) => page.getByRole("button", { name }).dispatchEvent("click")
  const time = async (what, action, selector) => {
    const start = performance.now()
    await action()
    await until(selector)
    print(what, `${((performance.now() - start) / 1000).toFixed(2)} s`)
  }
  await page.goto(url)
  await until(".sync[data-tone=fine]")

  await time("Opening the table", () => click(/^Table$/), "[data-row]")
  const rows = Number(await page.getAttribute("[role=grid]", "aria-rowcount")) - 1
  const unreadable = await page.locator(".notices details p").count()
  assert.equal(rows + unreadable, original.size, "Each file has a row")
  const devTools = await page.context().newCDPSession(page)
  await devTools.send("Performance.enable", { timeDomain: "threadTicks" })
  const busyMillis = async () =>
    (await devTools.send("Performance.getMetrics")).metrics.find(({ name }) => name === "TaskDuration").value * 1000
  for (const step of [40, 280]) {
    const before = await busyMillis()
    const { blank, mostRows, times } = await page.evaluate(scroll, step)
    const cost = ((await busyMillis()) - before) / times.length
    const at = (share) => times[Math.floor((times.length - 1) * share)].toFixed(0)
    print(
      `Scrolling ${rows.toLocaleString("en")} rows by ${step} px a frame`,
      `${at(0.5)} ms a frame, ${at(0.95)} ms at the 95th percentile, with ${cost.toFixed(1)} ms of CPU on the main thread. ${blank} of ${times.length} frames show a gap, and at most ${mostRows} rows are rendered`
    )
  }
  const heading = page.locator("thead th:nth-child(2) button")
  await time("Sorting by a field", () => heading.dispatchEvent("click"), "thead th:nth-child(2)[aria-sort]")

  if (bulk > 0) {
    const select = async (row, shiftKey) => {
      await page.evaluate((top) => document.querySelector(".grid").scrollTo(0, top), row * 36)
      await page.locator(`[data-row='${row}'] input`).dispatchEvent("click", { shiftKey })
    }
    await select(0, false)
    await select(Math.min(bulk, rows) - 1, true)
    await click(/^Edit .* selected/)
    await page.getByLabel("Field", { exact: true }).fill("benchmarked")
    await page.getByLabel("Value", { exact: true }).fill("today")
    await time("The preview of a bulk edit", () => page.keyboard.press("Enter"), ".bulk-preview")
    const planned = Number((await page.textContent(".bulk > output")).replace(/,| .*/g, ""))
    if (await page.isVisible(".bulk .check")) await page.check(".bulk .check input")
    await time(`Applying it to ${planned} entries`, () => click(/^Apply to/), "[aria-label='Last bulk edit']")
    assert.equal(changedFiles(), planned, "The files that changed are those of the preview")
    await time("Undoing it", () => click(/^Undo$/), ".notices [aria-label=Hide]")
    assert.equal(changedFiles(), 0, "Every file has its bytes back")
  }
} finally {
  await browser.close()
  server.kill("SIGINT")
  await once(server, "close")
  rmSync(work, { recursive: true })
}
