import { execFile, spawn } from "node:child_process"
import { join } from "node:path"
import { onTestFinished } from "vitest"
import { folderWith } from "./stores.js"

/** The binary as it ships. `npm test` builds it first. */
const binary = join(import.meta.dirname, "../../dist/bin/rex.js")

const environment = (env) => {
  const home = folderWith()
  return { ...process.env, XDG_CACHE_HOME: home, XDG_STATE_HOME: home, ...env }
}

/** Runs `rex` in a folder to its end. */
export const rex = (cwd, args, { env = {}, input = "" } = {}) =>
  new Promise<{ code: number; out: string; err: string }>((resolve) => {
    const child = execFile(process.execPath, [binary, ...args], { cwd, env: environment(env) }, (_error, out, err) =>
      resolve({ code: child.exitCode, out, err })
    )
    child.stdin.on("error", () => {}).end(input)
  })

/** Starts `rex` in a folder. It is stopped when the test ends. */
export const startRex = (cwd, args, program = binary) => {
  const child = spawn(process.execPath, [program, ...args], { cwd, env: environment({}) })
  const output = { out: "", err: "" }
  child.stdout.on("data", (chunk) => {
    output.out += chunk
  })
  child.stderr.on("data", (chunk) => {
    output.err += chunk
  })
  const exited = new Promise((resolve) => child.on("close", resolve))
  const stop = (signal: NodeJS.Signals = "SIGINT") => {
    child.kill(signal)
    return exited
  }
  onTestFinished(async () => void (await stop()))
  return { output, stop }
}
