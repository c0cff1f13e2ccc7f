// Preloaded into `rex`, it kills the process at a chosen point. KILL_AT lists texts, and the process dies just before the
// rename or the network write that has the last of them, once it has met the others in order.
import fs from "node:fs"
import { syncBuiltinESMExports } from "node:module"
import net from "node:net"

const awaited = JSON.parse(process.env.KILL_AT)
const meet = (text) => {
  if (text.includes(awaited[0])) awaited.shift()
  if (awaited.length === 0) process.kill(process.pid, "SIGKILL")
}

const { renameSync } = fs
fs.renameSync = (from, to) => {
  meet(String(to))
  renameSync(from, to)
}
const { write } = net.Socket.prototype
net.Socket.prototype.write = function (data, ...rest) {
  meet(Buffer.from(data).toString("latin1"))
  return write.call(this, data, ...rest)
}
syncBuiltinESMExports()
