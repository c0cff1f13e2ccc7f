/**
 * Which process made a lock or a scratch file, and whether it still runs. A token reads `host-pid-start-thread-serial`.
 */
import { hash, randomBytes } from "node:crypto"
import * as Fs from "node:fs"
import { hostname } from "node:os"
import { threadId } from "node:worker_threads"
import * as Errors from "./Errors.js"

const orEmpty = (read: () => string): string => {
  try {
    return read()
  } catch {
    return ""
  }
}

/** On Linux, when a process started, which tells it from a later one with its pid. `ended` for a zombie. */
const startOf = (pid: number): string => {
  const stat = orEmpty(() => Fs.readFileSync(`/proc/${pid}/stat`, "latin1"))
  const fields = stat.slice(stat.lastIndexOf(")") + 2).split(" ")
  return fields[0] === "Z" ? "ended" : (fields[19] ?? "")
}

let self: { readonly host: string; readonly name: string } | undefined
let serial = 0

const identity = (): NonNullable<typeof self> => {
  if (self === undefined) {
    // A pid means something only on one machine, since one boot, in one container.
    const boot = orEmpty(() => Fs.readFileSync("/proc/sys/kernel/random/boot_id", "latin1"))
    const host = hash("sha256", hostname() + boot + orEmpty(() => Fs.readlinkSync("/proc/self/ns/pid"))).slice(0, 8)
    self = {
      host,
      name: [host, process.pid, startOf(process.pid), threadId, randomBytes(4).toString("hex")].join("-")
    }
  }
  return self
}

/** A name that says who made it, and that nobody has used before. */
export const token = (): string => `${identity().name}${(serial++).toString(36)}`

/** The name of a token's scratch file outside the scratch folder. */
export const siblingName = (name: string): string => `.rex-${name}.tmp`

/** Whether a name is a token. */
export const isToken = (name: string): boolean => /^[\da-f]{8}-\d+-\d*-\d+-\w+$/.test(name)

/** Whether a token's maker still runs, or `undefined` if there is no telling from here. */
export const isAlive = (name: string): boolean | undefined => {
  const [host, pid, start, thread] = name.split("-")
  if (!isToken(name) || host !== identity().host) return undefined
  try {
    process.kill(Number(pid), 0)
  } catch (thrown) {
    if (Errors.codeOf(thrown) === "ESRCH") return false
  }
  const started = startOf(Number(pid))
  if (started === "" || start === "") return undefined
  // A worker thread can end while its process lives on.
  return started === start ? thread === "0" || undefined : false
}
