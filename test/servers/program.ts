// Runs a server program on 127.0.0.1. One that cannot be started fails its tests, by name.
import { spawn } from "node:child_process"
import { accessSync, constants, rmSync, writeFileSync } from "node:fs"
import { connect } from "node:net"
import { delimiter, join } from "node:path"
import { setTimeout as sleep } from "node:timers/promises"
import { freePort } from "../support/ports.js"
import { handOver, reachableFolder, user } from "../support/unprivileged.js"

export { freePort }

/** Where a program runs. */
export interface Place {
  readonly port: number
  /** Its working folder, which is removed when it stops. */
  readonly folder: string
}

export interface Launch {
  readonly args: ReadonlyArray<string>
  /** Files to write in the folder first. */
  readonly files?: Readonly<Record<string, string>>
  readonly env?: Readonly<Record<string, string>>
  /** Under root, run it as the user nobody. */
  readonly unprivileged?: boolean
  /** Asked until it is true, and may throw meanwhile. By default, whether the port takes a connection. */
  readonly isReady?: () => Promise<boolean>
}

export interface Program extends Place {
  /** All that it has printed. */
  output(): string
  stop(): Promise<void>
}

const sources = {
  minio: "micromamba create -p DIR -c conda-forge minio-server, and put DIR/bin on the PATH",
  nginx: "apt-get install nginx",
  pgbouncer: "apt-get install pgbouncer",
  weed: "micromamba create -p DIR -c conda-forge seaweedfs, and put DIR/bin on the PATH"
}

const isExecutable = (path: string): boolean => {
  try {
    accessSync(path, constants.X_OK)
    return true
  } catch {
    return false
  }
}

/** The program's path. Debian puts servers in /usr/sbin, which only root has on the PATH. */
export const findProgram = (name: keyof typeof sources): string => {
  const folders = [...(process.env.PATH ?? "").split(delimiter), "/usr/sbin"]
  const path = folders.map((folder) => join(folder, name)).find(isExecutable)
  if (path === undefined) throw new Error(`Could not start ${name}: it is not on the PATH. To get it: ${sources[name]}`)
  return path
}

const listens = (port: number): Promise<boolean> =>
  new Promise((resolve) => {
    const socket = connect(port, "127.0.0.1", () => {
      socket.destroy()
      resolve(true)
    }).on("error", () => resolve(false))
  })

/** Starts a program with a free port and a new folder, and waits until it is ready. */
export const startProgram = async (
  name: keyof typeof sources,
  configure: (place: Place) => Launch | Promise<Launch>
): Promise<Program> => {
  const path = findProgram(name)
  const [port, folder] = [await freePort(), reachableFolder(`rex-${name}-`)]
  const { args, env, files = {}, isReady = () => listens(port), unprivileged } = await configure({ port, folder })
  for (const [file, text] of Object.entries(files)) writeFileSync(join(folder, file), text)
  if (unprivileged) handOver(folder)

  // It leads a process group, so that its workers end with it.
  const child = spawn(path, args, {
    ...(unprivileged && user),
    cwd: folder,
    env: { ...process.env, ...env },
    detached: true,
    stdio: ["ignore", "pipe", "pipe"]
  })
  let [output, isRunning] = ["", true]
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (chunk) => (output += chunk))
  child.on("error", (error) => (output += error.message))
  const closed = new Promise((resolve) => child.on("close", resolve)).then(() => (isRunning = false))
  const kill = () => {
    try {
      if (isRunning && child.pid !== undefined) process.kill(-child.pid, "SIGKILL")
    } catch {
      // It has just ended by itself.
    }
  }
  process.on("exit", kill)
  const stop = async () => {
    kill()
    await closed
    process.off("exit", kill)
    rmSync(folder, { recursive: true, force: true })
  }

  const deadline = Date.now() + 100_000
  while (!(await isReady().catch(() => false))) {
    if (!isRunning || Date.now() > deadline) {
      const reason = isRunning ? "it did not become ready" : "it ended"
      await stop()
      throw new Error(`Could not start ${name}: ${reason}.\n${output.slice(-4000)}`)
    }
    await sleep(50)
  }
  return { port, folder, output: () => output, stop }
}
