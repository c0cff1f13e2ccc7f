import { once } from "node:events"
import { request } from "node:http"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Scope from "effect/Scope"
import { expect, it } from "vitest"
import { listen } from "../../src/cli/Listening.js"
import { startRex } from "../support/cli.js"
import { filesIn, folderWith } from "../support/stores.js"

const start = async (listener, graceMillis: number) => {
  const scope = Effect.runSync(Scope.make())
  const server = await Effect.runPromise(
    Scope.extend(listen(listener, { host: "127.0.0.1", port: 0, graceMillis }), scope)
  )
  return {
    url: `http://127.0.0.1:${server.address().port}/`,
    stop: () => Effect.runPromise(Scope.close(scope, Exit.void))
  }
}

it("on SIGTERM, rex serve takes no new request, ends event streams and lets an upload finish", async () => {
  const folder = folderWith()
  const { output, stop } = startRex(folder, ["serve", "--write", "--port", "0"])
  await expect.poll(() => output.out).toMatch(/\n$/)
  const url = output.out.trim()
  const events = (await fetch(`${url}.rex/events`)).text().catch(() => "")
  const upload = request(`${url}a.txt`, { method: "PUT", headers: { expect: "100-continue" } })
  await once(upload, "continue")
  upload.write("first, ")
  const exited = stop("SIGTERM")
  await events
  await expect(
    new Promise((resolve, reject) => request(url, { agent: false }, resolve).on("error", reject).end())
  ).rejects.toThrow()
  const [response] = await once(upload.end("second"), "response")
  await exited
  expect([response.statusCode, filesIn(folder)["a.txt"]]).toEqual([201, "first, second"])
})

it("a reply that has ended and is still being sent arrives whole", async () => {
  const size = 32 * 1024 * 1024
  const { stop, url } = await start((_, response) => response.end(Buffer.alloc(size)), 600_000)
  const response = await fetch(url)
  const stopped = stop()
  expect((await response.arrayBuffer()).byteLength).toBe(size)
  await stopped
})

it("a request that never finishes is cut off", async () => {
  const { stop, url } = await start((_, response) => response.write("a"), 10)
  const response = await fetch(url)
  await stop()
  await expect(response.text()).rejects.toThrow()
})
