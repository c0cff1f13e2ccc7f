// Times `rex serve --ui` in Chromium: keys in Split view, and for a folder also a first visit. It changes no content.
//   node bench/editor.js [FILE | FOLDER]
// A folder's keys are typed in its longest page. With no argument, the page is a generated one.
import { spawn } from "node:child_process"
import { once } from "node:events"
import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { basename, join, sep } from "node:path"
import { fileURLToPath } from "node:url"
import { chromium } from "playwright-core"
import { launchOptions } from "../test/support/launch.js"
import { timeFirstVisit } from "./support/firstVisit.js"
import * as Typing from "./support/typing.js"

const [given] = process.argv.slice(2)
const isFolder = given !== undefined && statSync(given).isDirectory()
const folder = isFolder ? given : mkdtempSync(join(tmpdir(), "rex-bench-"))
if (!isFolder)
  writeFileSync(join(folder, basename(given ?? "generated.md")), given ? readFileSync(given) : Typing.generatedPage())
const [longest] = readdirSync(folder, { recursive: true })
  .filter((path) => /\.mdx?$/.test(path) && !path.split(sep).some((name) => name.startsWith(".")))
  .map((path) => ({ uri: path.replaceAll(sep, "/"), size: statSync(join(folder, path)).size }))
  .sort((self, that) => that.size - self.size)
if (longest === undefined) throw new Error(`There is no Markdown file at ${given}.`)

const browser = await chromium.launch(launchOptions())
const binary = fileURLToPath(new URL("../dist/bin/rex.js", import.meta.url))
const server = spawn(process.execPath, [binary, "serve", "--ui", "--write", "--port", "0", "--store", folder], {
  env: { ...process.env, REX_NO_INDEX: "1" }
})
try {
  const url = String(await once(server.stdout, "data")).trim()
  const page = await browser.newPage({ viewport: { width: 1440, height: 900 } })
  page.setDefaultTimeout(180_000)
  const timeKeys = async () => {
    await page.goto(`${url}?entry=${encodeURIComponent(longest.uri)}`)
    await page.waitForSelector(".sync[data-tone=fine]")
    const text = readFileSync(join(folder, longest.uri), "utf8")
    const places = Typing.placesIn(text.replace(/^\ufeff?(---|\+\+\+)\r?\n.*?\n\1\r?\n/s, ""))
    console.log(`${longest.uri}, ${Math.round(longest.size / 1000)} kB`)
    for (const place of places)
      console.log(`| | A key in Split view, ${place.name} | ${await Typing.type(page, place)} |`)
  }
  await (isFolder ? timeFirstVisit(page, url, server, timeKeys) : timeKeys())
} finally {
  server.kill("SIGINT")
  await browser.close()
  if (!isFolder) rmSync(folder, { recursive: true })
}
