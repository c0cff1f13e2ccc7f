// GET throughput on loopback with 32 connections. Each server has a process of its own, and serves the same pages.
import { ok } from "node:assert"
import { fork } from "node:child_process"
import { once } from "node:events"
import { mkdirSync, writeFileSync } from "node:fs"
import { connect } from "node:net"
import { join } from "node:path"
import { compare, path, race } from "../support/measure.js"
import { page } from "../support/site.js"

const names = Array.from({ length: 100 }, (_, index) => `${index}.md`)

/** The time of one request, at 32 at once. The client is a bare socket, so that it costs far less than either server. */
const load = async (port, requests) => {
  let left = requests
  const worker = () =>
    new Promise((resolve, reject) => {
      const socket = connect(port, "127.0.0.1").setEncoding("latin1").on("error", reject)
      let reply = ""
      const ask = () => {
        reply = ""
        if (left-- > 0) socket.write(`GET /${names[left % names.length]} HTTP/1.1\r\nHost: localhost\r\n\r\n`)
        else socket.end(resolve)
      }
      socket.on("connect", ask).on("data", (text) => {
        reply += text
        const start = reply.indexOf("\r\n\r\n") + 4
        if (start < 4) return
        if (!reply.startsWith("HTTP/1.1 200")) return reject(new Error(reply))
        if (reply.length >= start + Number(/content-length: (\d+)/i.exec(reply)[1])) ask()
      })
    })
  const start = performance.now()
  await Promise.all(Array.from({ length: 32 }, worker))
  return { millis: (performance.now() - start) / requests }
}

const measure = async (rounds, folder, from) => {
  const children = []
  const start = async (who) => {
    const child = fork(path("contestants/server.js"), [who, folder, from])
    children.push(child)
    const [port] = await Promise.race([once(child, "message"), once(child, "exit")])
    const text = await (await fetch(`http://127.0.0.1:${port}/${names[0]}`)).text()
    ok(text.endsWith(page(0).slice(page(0).lastIndexOf("---"))))
    return () => load(port, 5000)
  }
  try {
    const { rex, unstorage } = await race(rounds, { rex: await start("rex"), unstorage: await start("unstorage") })
    compare(`HTTP GET from ${from}, 32 connections`, rex, "unstorage", unstorage)
  } finally {
    for (const child of children) child.kill()
  }
}

export const run = async ({ rounds, scratch }) => {
  const folder = join(scratch, "served")
  mkdirSync(folder)
  for (const [index, name] of names.entries()) writeFileSync(join(folder, name), page(index))
  await measure(rounds, folder, "files")
  await measure(rounds, folder, "memory")
}
