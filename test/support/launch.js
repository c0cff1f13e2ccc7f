// Where Chromium is, and how to start it, for tests and benchmarks alike.
import { execFileSync } from "node:child_process"
import { accessSync, constants, existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from "node:fs"
import { delimiter, dirname, join } from "node:path"
import { fileURLToPath } from "node:url"

const isExecutable = (path) => {
  try {
    accessSync(path, constants.X_OK)
    return true
  } catch {
    return false
  }
}

/**
 * The browser that npm installed, with the libraries and fonts that a bare Linux lacks. The package unpacks those only
 * when it believes that it is on Lambda, and not safely beside another test file, so a child does it in a scratch folder.
 */
const unpacked = () => {
  const folder = fileURLToPath(new URL("../../node_modules/.cache/rex-chromium", import.meta.url))
  if (!existsSync(folder)) {
    mkdirSync(dirname(folder), { recursive: true })
    const scratch = mkdtempSync(`${folder}-`)
    const script = 'import("@sparticuz/chromium").then((module) => module.default.executablePath())'
    const env = { ...process.env, TMPDIR: scratch, AWS_LAMBDA_JS_RUNTIME: "nodejs20.x" }
    execFileSync(process.execPath, ["-e", script], { env, cwd: scratch })
    writeFileSync(join(scratch, "fonts.conf"), `<fontconfig><dir>${folder}/fonts</dir></fontconfig>`)
    try {
      renameSync(scratch, folder)
    } catch {
      // Another test file was first.
      rmSync(scratch, { recursive: true })
    }
  }
  const env = { ...process.env, LD_LIBRARY_PATH: join(folder, "al2023/lib"), FONTCONFIG_PATH: folder }
  return { executablePath: join(folder, "chromium"), env }
}

/** `CHROMIUM_PATH`, else a browser on PATH, else the one that npm installed. `CHROMIUM_PATH=npm` asks for the last. */
const find = () => {
  const executablePath =
    process.env.CHROMIUM_PATH ||
    ["chromium", "chromium-browser", "google-chrome", "google-chrome-stable"]
      .flatMap((name) => (process.env.PATH ?? "").split(delimiter).map((folder) => join(folder, name)))
      .find(isExecutable)
  return executablePath === undefined || executablePath === "npm" ? unpacked() : { executablePath }
}

/** The options for Playwright's `launch`. */
export const launchOptions = () => ({
  ...find(),
  args: [
    ...["--disable-gpu", "--disable-quic", "--no-first-run"],
    ...["--disable-background-networking", "--disable-component-update", "--disable-sync"]
  ]
})
