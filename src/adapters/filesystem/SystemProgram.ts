/**
 * Runs one of the system's own programs, for what Node has no call for. There is no shell, and the caller's PATH does
 * not count.
 */
import * as Errors from "./Errors.js"

/** How a program ended. */
export interface Outcome {
  readonly isOk: boolean
  readonly output: string
}

const env = { PATH: "/usr/bin:/bin:/run/current-system/sw/bin", LC_ALL: "C" }

interface Deno {
  readonly permissions: { readonly querySync: (what: { name: string }) => { readonly state: string } }
}

/** Deno would stop to ask its user. */
const mayRun = (): boolean =>
  ((globalThis as { Deno?: Deno }).Deno?.permissions.querySync({ name: "run" }).state ?? "granted") === "granted"

/** The path by which the program reaches the descriptor at this index. Unlike a name, nobody can swap it for a link. */
export const pathOf = (index: number): string => `/proc/self/fd/${3 + index}`

/** The outcome, or `undefined` if the program is missing or may not be run. It rejects if the system is short of something. */
export const run = async (
  program: string,
  args: ReadonlyArray<string>,
  descriptors: ReadonlyArray<number> = []
): Promise<Outcome | undefined> => {
  if (!mayRun()) return undefined
  try {
    const { spawn } = await import("node:child_process")
    return await new Promise<Outcome>((resolve, reject) => {
      const chunks: Array<Buffer> = []
      const child = spawn(program, args, { env, stdio: ["ignore", "pipe", "ignore", ...descriptors] })
      child.on("error", reject).stdout?.on("data", (chunk: Buffer) => chunks.push(chunk))
      child.on("close", (code, signal) => {
        if (signal !== null) reject(Object.assign(new Error(`${program} got ${signal}.`), { code: "EINTR" }))
        else resolve({ isOk: code === 0, output: Buffer.concat(chunks).toString("latin1") })
      })
    })
  } catch (thrown) {
    if (/^(?:EAGAIN|EINTR|EMFILE|ENFILE|ENOMEM)$/.test(Errors.codeOf(thrown) ?? "")) throw thrown
    return undefined
  }
}
