import { execFile } from "node:child_process"
import { fileURLToPath } from "node:url"
import { promisify } from "node:util"
import { afterAll, beforeAll, expect, it } from "vitest"
import { S3Adapter } from "../../src/s3.js"
import { describeLaws } from "../support/laws.js"
import { freshPrefix } from "../support/s3.js"
import { open, type Server, s3Cases, startSeaweed } from "./s3.js"

let server: Server
beforeAll(async () => {
  server = await startSeaweed()
}, 120_000)
afterAll(() => server?.stop())

describeLaws("SeaweedFS", {
  create: () => {
    const options = { ...server.options, prefix: freshPrefix() }
    return { adapter: S3Adapter.layer(options), reopen: () => S3Adapter.layer(options) }
  },
  runs: 1,
  views: ["direct"],
  skipped: ["transactions"]
})

s3Cases(() => server, {}, { "x-amz-server-side-encryption": "AES256" })

it("a folder's name is no entry, even once the folder is empty", async () => {
  const { store } = open(server)
  await store.write("notes.md/1.md", { data: "a" })
  await expect(store.read("notes.md")).rejects.toMatchObject({ code: "CONTENT_NOT_FOUND" })
  await store.delete("notes.md/1.md")
  await expect(store.stat("notes.md")).rejects.toMatchObject({ code: "CONTENT_NOT_FOUND" })
  // The server removes an empty folder when it sees fit.
  expect(
    await store.write("notes.md", { data: "a" }).then(
      () => "name",
      ({ reason }) => reason
    )
  ).toBe("name")
})

it("rex edit changes objects, and rex undo gives their bytes back", async () => {
  const { prefix, put, request } = open(server)
  const { bucket, credentials, endpoint } = server.options
  const env = { AWS_ACCESS_KEY_ID: credentials.accessKeyId, AWS_SECRET_ACCESS_KEY: credentials.secretAccessKey }
  const bin = fileURLToPath(new URL("../../dist/bin/rex.js", import.meta.url))
  const store = ["--store", `s3://${bucket}/${prefix}?endpoint=${endpoint}`, "--no-atomic"]
  const rex = (...args: Array<string>) => promisify(execFile)(process.execPath, [bin, ...args, ...store], { env })
  const seen = () =>
    Promise.all(
      ["a.md", "b.md"].map(async (key) => {
        const response = await request(key)
        return [await response.text(), response.headers.get("x-amz-tagging-count")]
      })
    )
  const page = (n: number) => [`---\n# kept\nn: ${n}\n---\nText\n`, "1"]
  for (const key of ["a.md", "b.md"]) await put(key, page(1)[0], { "x-amz-tagging": "a=b" })
  await rex("edit", "*.md", "--set", "n=2")
  expect(await seen()).toEqual([page(2), page(2)])
  await rex("undo")
  expect(await seen()).toEqual([page(1), page(1)])
})
