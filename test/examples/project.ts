// An example as its user has it: copied out of the checkout, with the packed package installed.
import { spawn } from "node:child_process"
import { once } from "node:events"
import { cpSync, mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { dirname, join } from "node:path"
import type { Browser } from "playwright-core"
import { afterAll, beforeAll, expect, onTestFinished } from "vitest"
import { pack, root } from "../package/install.js"
import { launch } from "../support/chromium.js"
import { freePort } from "../support/ports.js"

// What Vitest and npm set for this checkout, the example would take as its own.
const inherited = Object.entries(process.env).filter(
  ([name]) =>
    !/^(?:NODE_ENV|MODE|DEV|PROD|SSR|BASE_URL|TEST|npm_(?:package|lifecycle|config_local).*|VITEST.*)$/.test(name)
)
const env = {
  ...Object.fromEntries(inherited),
  ASTRO_TELEMETRY_DISABLED: "1",
  ASTRO_DISABLE_UPDATE_CHECK: "true",
  NEXT_TELEMETRY_DISABLED: "1",
  NO_COLOR: "1"
}

/** Installs the example of a framework before the tests, and gives the means to run and visit it. */
export const setUpExample = (name) => {
  const scratch = realpathSync(mkdtempSync(join(tmpdir(), `rex-${name}-`)))
  const folder = join(scratch, "project")
  const framework = join(folder, "node_modules/.bin", name)
  const start = (command, ...args) => {
    const child = spawn(command, args, { cwd: folder, env })
    const program = { output: "", child, ended: once(child, "close") }
    for (const stream of [child.stdout, child.stderr]) stream.on("data", (chunk) => (program.output += chunk))
    return program
  }
  /** Rejects with all the output if the program fails. */
  const finish = async (command, ...args) => {
    const program = start(command, ...args)
    if ((await program.ended)[0] !== 0) throw new Error(program.output)
  }

  let browser: Browser
  beforeAll(async () => {
    cpSync(join(root, "examples", name), folder, { recursive: true })
    await finish("npm", "install", "--prefer-offline", "--no-audit", "--no-fund", await pack(scratch))
    browser = await launch()
  })
  afterAll(async () => {
    await browser?.close()
    rmSync(scratch, { recursive: true, force: true })
  })

  return {
    folder,
    write: (path, data) => {
      mkdirSync(dirname(join(folder, path)), { recursive: true })
      writeFileSync(join(folder, path), data)
    },
    build: () => finish(framework, "build"),
    /** Serves until the test ends. The last argument is the flag for the host. */
    serve: async (...args) => {
      const port = await freePort()
      const origin = `http://127.0.0.1:${port}`
      const program = start(framework, ...args, "127.0.0.1", "--port", String(port))
      const tab = await browser.newPage()
      const errors = []
      tab.setDefaultTimeout(180_000)
      tab.on("pageerror", (error) => errors.push(error.message))
      onTestFinished(async () => {
        await tab.close()
        program.child.kill("SIGKILL")
        await program.ended
      })
      await expect.poll(() => program.output, { timeout: 180_000 }).toContain(origin)
      await expect.poll(() => fetch(origin).then(({ status }) => status), { timeout: 180_000 }).toBeTypeOf("number")
      const poll = (read) => expect.poll(read, { timeout: 120_000 })
      return {
        ...{ origin, tab, errors, poll, output: () => program.output },
        text: () => poll(() => tab.locator("body").innerText()),
        /** The width of each image that the browser has decoded, or 0. */
        widths: () => poll(() => tab.locator("img").evaluateAll((all) => all.map((image) => image.naturalWidth)))
      }
    }
  }
}
