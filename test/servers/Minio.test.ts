import { afterAll, beforeAll, expect, it } from "vitest"
import { S3Adapter } from "../../src/s3.js"
import { describeLaws } from "../support/laws.js"
import { freshPrefix } from "../support/s3.js"
import { open, type Server, s3Cases, startMinio, versionedBucket } from "./s3.js"

let server: Server
beforeAll(async () => {
  server = await startMinio()
}, 120_000)
afterAll(() => server?.stop())

const accepting = { conditions: { writes: true } }
const backend =
  (more = {}) =>
  () => {
    const options = { ...server.options, prefix: freshPrefix(), ...more }
    return { adapter: S3Adapter.layer(options), reopen: () => S3Adapter.layer(options) }
  }
const skipped = ["racingDeletes", "transactions", "move"] as const
describeLaws("MinIO", { create: backend(), runs: 1, views: ["direct"], skipped: [...skipped, "racingWriters"] })
describeLaws("MinIO with conditions accepted", { create: backend(accepting), runs: 1, views: ["prefixed"], skipped })

s3Cases(() => server, accepting, {
  "x-amz-server-side-encryption": "aws:kms",
  "x-amz-server-side-encryption-aws-kms-key-id": "arn:aws:kms:rex-key"
})

it("claims conditional writes only if If-Match fails on a missing key", async () => {
  const { request, store } = open(server)
  const { ok: isIgnored } = await request("gone", { method: "PUT", body: "a", headers: { "if-match": '"0"' } })
  await store.list()
  expect(store.capabilities.conditionalWrites).toBe(!isIgnored)
})

it("refuses a folder that a delete marker would hide", async () => {
  const { store } = open(await versionedBucket(server))
  await store.write("posts", { data: "a" })
  await store.delete("posts")
  await expect(store.write("posts/1.md", { data: "a" })).rejects.toMatchObject({ reason: "name" })
})

it("writes to a bucket with Object Lock", async () => {
  const bucket = await versionedBucket(server, { "x-amz-bucket-object-lock-enabled": "true" })
  const rule = "<Rule><DefaultRetention><Mode>GOVERNANCE</Mode><Days>1</Days></DefaultRetention></Rule>"
  const body = `<ObjectLockConfiguration><ObjectLockEnabled>Enabled</ObjectLockEnabled>${rule}</ObjectLockConfiguration>`
  expect((await bucket.request("", { method: "PUT", body }, "?object-lock")).status).toBe(200)
  const { request, store } = open(bucket, accepting)
  await store.write("a.md", { data: "a" })
  await store.update("a.md", () => ({ data: "b" }))
  const response = await request("a.md")
  expect([await response.text(), response.headers.get("x-amz-object-lock-mode")]).toEqual(["b", "GOVERNANCE"])
})
