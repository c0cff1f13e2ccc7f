// What Amazon documents and no server in the tests does, on a simulated bucket.
import { createHash, randomBytes } from "node:crypto"
import { describe, expect, it, onTestFinished, vi } from "vitest"
import * as Md5 from "../../../src/adapters/s3/Md5.js"
import {
  createCacheAdapter,
  createContentStore,
  createHttpAdapter,
  createMemoryAdapter,
  pipe,
  withVersioning
} from "../../../src/promise.js"
import { createS3Adapter, type S3Options } from "../../../src/s3.js"
import { createContentHandler } from "../../../src/server.js"
import { amazon, grant, refusal, type Sent } from "../../support/amazon.js"

const partSize = 5 * 1024 * 1024
const large = randomBytes(partSize + 9)
const streamOf = (bytes: Uint8Array) => new Blob([bytes]).stream()
const credentials = { accessKeyId: "key", secretAccessKey: "secret" }
const isChange = ({ method }: Sent) => method !== "GET" && method !== "HEAD"

const open = (options: Partial<S3Options> = {}, bucket = amazon(), wrap = (adapter) => adapter) => {
  const adapter = createS3Adapter({
    ...{ bucket: "content", endpoint: "http://127.0.0.1", credentials, partSize, fetch: bucket.fetch },
    ...{ retryOptions: { retryDelay: 1 }, ...options }
  })
  const store = createContentStore({ adapter: wrap(adapter) })
  onTestFinished(() => store.dispose())
  return { bucket, store }
}

describe("an object's settings", () => {
  const kms = {
    "x-amz-server-side-encryption": "aws:kms",
    "x-amz-server-side-encryption-aws-kms-key-id": "arn:aws:kms:eu-west-1:1:key/k",
    "x-amz-server-side-encryption-bucket-key-enabled": "true"
  }
  const headers = {
    ...kms,
    "x-amz-storage-class": "STANDARD_IA",
    "x-amz-website-redirect-location": "/new",
    "x-amz-meta-mtime": "17",
    "content-disposition": 'attachment; filename="\u00c3\u00a9"',
    expires: "Thu, 01 Jan 2032 00:00:00 GMT"
  }
  const tagged = { ...headers, "x-amz-tagging": "team=a%20%26%20b&empty=" }
  const kept = { headers, tags: { team: "a & b", empty: "" } }
  const everyone = grant("<URI>http://acs.amazonaws.com/groups/global/AllUsers</URI>", "READ")

  it.each<[string, string, string, (store) => Promise<unknown>]>([
    ["an update", "a.md", "a.md", (store) => store.update("a.md", () => ({ metadata: { n: 1 } }))],
    ["a change of metadata", "a.png", "a.png", (store) => store.update("a.png", () => ({ metadata: { n: 1 } }))],
    ["a short stream", "a.png", "a.png", (store) => store.writeStream("a.png", streamOf(Buffer.from("b")))],
    ["an upload in parts", "a.png", "a.png", (store) => store.writeStream("a.png", streamOf(large))],
    ["a move", "a.md", "b.txt", (store) => store.move("a.md", "b.txt")],
    ["a copy", "a.png", "b.png", (store) => store.copy("a.png", "b.png")]
  ])("are kept by %s, also below a basePath and over HTTP", async (_, from, to, change) => {
    for (const isRemote of [false, true]) {
      const { bucket, store } = open({ basePath: "site", caseSensitive: false })
      bucket.put(`site/${from}`, "a", tagged, everyone)
      const handler = createContentHandler(store, { token: "t" })
      vi.stubGlobal("fetch", (url, init) => handler(new Request(url, init)))
      onTestFinished(() => void vi.unstubAllGlobals())
      const adapter = createHttpAdapter({
        baseUrl: "http://127.0.0.1/",
        authentication: { type: "bearer", token: "t" }
      })
      const remote = createContentStore({ adapter })
      await change(isRemote ? remote : store).finally(() => remote.dispose())
      expect(bucket.objects.get(`site/${to}`)).toMatchObject(kept)
      const sent = bucket.requests.findLast((it) => it.key === `site/${to}` && it.headers["x-amz-meta-rex"])
      expect(sent?.headers["x-amz-acl"]).toBe("public-read")
    }
  })

  it("include grants, and no ACL is sent where there is only the owner's", async () => {
    const { bucket, store } = open()
    bucket.put("shared", "a", {}, grant("<ID>you</ID>", "READ") + everyone)
    bucket.put("own", "a")
    const aclOf = async (uri: string) => {
      await store.write(uri, { data: "b" })
      return Object.entries(bucket.requests.at(-1)?.headers ?? {}).filter(([name]) => /acl|grant/.test(name))
    }
    expect(await aclOf("own")).toEqual([])
    expect(await aclOf("shared")).toEqual([
      ["x-amz-grant-full-control", 'id="me"'],
      ["x-amz-grant-read", 'id="you", uri="http://acs.amazonaws.com/groups/global/AllUsers"']
    ])
  })

  it("encrypt the entry's history too", async () => {
    const { bucket, store } = open({ basePath: "site" })
    bucket.put("site/a.md", "secret", kms)
    await pipe(store, withVersioning()).write("a.md", { data: "b" })
    const records = [...bucket.objects].filter(([key]) => key.includes("/versions/"))
    expect(records.length).toBeGreaterThan(0)
    for (const [, record] of records) expect(record.headers).toMatchObject(kms)
  })

  it("leave room for the manifest within Amazon's 2 KB", async () => {
    const { bucket, store } = open()
    bucket.put("a.png", "a", { "x-amz-meta-other": "x".repeat(700) })
    await store.update("a.png", ({ metadata }) => ({ metadata: { ...metadata, n: 1 } }))
    const meta = Object.entries(bucket.objects.get("a.png")?.headers ?? {}).filter(([name]) => name.includes("-meta-"))
    expect([meta.length, meta.flat().join("").length < 2048]).toEqual([2, true])
    expect(await store.getMetadata("a.png")).toEqual({ other: "x".repeat(700), n: 1 })
  })

  it.each<[RegExp, Record<string, string>]>([
    [/s3:GetObjectTagging/, tagged],
    [/not ASCII/, { "x-amz-meta-title": "\u00e9" }],
    [/cannot show/, { "x-amz-missing-meta": "1" }]
  ])("that cannot be kept refuse the write: %s", async (message, given) => {
    const { bucket, store } = open()
    bucket.put("a.md", "a", given)
    Object.assign(bucket.objects.get("a.md")?.headers ?? {}, given)
    bucket.before = ({ query }) => (query.has("tagging") || query.has("acl") ? refusal(403, "AccessDenied") : undefined)
    await expect(store.write("a.md", { data: "b" })).rejects.toThrow(message)
    expect(String(bucket.objects.get("a.md")?.body)).toBe("a")
    for (const data of ["1", "2"]) await store.write("plain.png", { data })
  })

  it("come from the option for a new object, and a copy over an encrypted one stays encrypted", async () => {
    const { bucket, store } = open({ headers: { ...kms, "Cache-Control": "max-age=9", "x-amz-acl": "public-read" } })
    bucket.put("old.txt", "a", { "x-amz-server-side-encryption": "AES256" })
    bucket.put("bare.txt", "a")
    for (const uri of ["new.txt", "old.txt"]) await store.write(uri, { data: "b" })
    await store.copy("bare.txt", "old.txt", { overwrite: true })
    expect(bucket.objects.get("new.txt")?.headers).toMatchObject({ ...kms, "cache-control": "max-age=9" })
    expect(bucket.objects.get("old.txt")?.headers).toMatchObject({ "x-amz-server-side-encryption": "AES256" })
    expect(bucket.objects.get("old.txt")?.headers).not.toHaveProperty("cache-control")
    const record = bucket.requests.find(({ key, method }) => key.startsWith(".rex/") && method === "PUT")
    expect(record?.headers).toMatchObject(kms)
    expect(record?.headers).not.toHaveProperty("x-amz-acl")
    for (const bad of [{ host: "x" }, { "x-amz-meta-rex": "x" }, { expires: "a\nb" }]) {
      expect(() => open({ headers: bad })).toThrow('"headers"')
    }
  })
})

describe("a bucket with versions", () => {
  it.each([
    ["alone", undefined],
    ["behind a cache", (adapter) => createCacheAdapter(adapter, createMemoryAdapter())]
  ])("gets no write from a program that reads %s, and keeps nothing of the probe", async (_, wrap) => {
    const { bucket, store } = open({}, amazon({ versioned: true }), wrap)
    bucket.put("a.md", "a")
    await Promise.all([store.read("a.md"), store.query(), store.list()])
    expect([bucket.requests.filter(isChange), store.capabilities.move]).toEqual([[], false])
    await store.move("a.md", "b.md")
    expect(bucket.requests.at(-1)?.headers).toHaveProperty("if-match")
    // a.md, its delete marker, and b.md.
    expect([bucket.versions.size, [...bucket.objects.keys()], store.capabilities.move]).toEqual([3, ["b.md"], true])
  })

  it("has its first write guarded like any other", async () => {
    const { bucket, store } = open({}, amazon({ versioned: true }))
    bucket.put("a.md", "---\nn: 1\n---\n")
    let reads = 0
    bucket.before = ({ key }) => void (key === "a.md" && ++reads === 2 && bucket.put("a.md", "---\nn: 2\n---\n"))
    await store.write("a.md", { data: "new" })
    expect(String(bucket.objects.get("a.md")?.body)).toBe("---\nn: 2\n---\nnew")
  })
})

it("a server that ignores If-Match on a missing key has no conditional writes, and the refusal says why", async () => {
  const { bucket, store } = open()
  bucket.before = ({ body, headers, key, method }) =>
    method === "PUT" && !bucket.objects.has(key) ? bucket.put(key, body, headers) : undefined
  await store.write("a", { data: "1" })
  expect(store.capabilities.conditionalWrites).toBe(false)
  await expect(store.update("a", () => ({ data: "2" }))).rejects.toThrow(/could undo a concurrent delete/)
})

it.each([
  ["direct", (adapter) => adapter],
  ["cached", (adapter) => createCacheAdapter(adapter, createMemoryAdapter())]
])("on such a server, a plain write still keeps a rival's fields: %s", async (_, wrap) => {
  const { bucket, store } = open({}, amazon(), wrap)
  let rival: string | undefined
  bucket.before = ({ body, headers, key, method }) => {
    if (method !== "PUT") return undefined
    if (rival !== undefined && key === "a.md") {
      bucket.put(key, rival)
      rival = undefined
    }
    return headers["if-match"] && !bucket.objects.has(key) ? bucket.put(key, body, headers) : undefined
  }
  for (const title of ["created", "edited"]) {
    rival = `---\ntitle: ${title} # theirs\n---\nold\n`
    await store.write("a.md", { data: "new\n" })
    expect(String(bucket.objects.get("a.md")?.body)).toBe(`---\ntitle: ${title} # theirs\n---\nnew\n`)
  }
  expect(store.capabilities.conditionalWrites).toBe(false)
  await expect(store.write("b.md", { data: "" }, { failIfExists: true })).rejects.toThrow(/conditionalWrites/)
})

it("Object Lock gets a checksum with each object and part", async () => {
  const { bucket, store } = open()
  const message = "Content-MD5 OR x-amz-checksum- HTTP header is required for Put Object requests with Object Lock"
  bucket.before = ({ headers, method }) =>
    method === "PUT" && !headers["content-md5"] ? refusal(400, "InvalidRequest", message) : undefined
  await store.write("a.md", { data: "é" })
  await store.writeStream("a.bin", streamOf(large))
  expect(bucket.objects.get("a.bin")?.body.equals(large)).toBe(true)
  expect(bucket.requests.filter((it) => it.method === "PUT" && !it.headers["content-md5"])).toHaveLength(1)
})

it("MD5 agrees with Node's at every length around a block", () => {
  for (let length = 0; length < 200; length++) {
    const bytes = large.subarray(3, 3 + length)
    expect(Buffer.from(Md5.digest(bytes))).toEqual(createHash("md5").update(bytes).digest())
  }
})

it("a policy that demands conditions gets them, and a write without one still wins a race", async () => {
  const { bucket, store } = open()
  let races = 0
  bucket.before = ({ headers, key, method, query }) => {
    const isFinal = method === "POST" ? query.has("uploadId") : /PUT|DELETE/.test(method) && !query.has("uploadId")
    if (isFinal && !headers["if-match"] && !headers["if-none-match"]) return refusal(403, "AccessDenied")
    if (isFinal && key === "a.txt" && races++ < 2) bucket.put(key, `rival ${races}`)
  }
  await store.write("a.txt", { data: "mine", contentType: "text/plain", metadata: {} })
  expect([String(bucket.objects.get("a.txt")?.body), store.capabilities.move]).toEqual(["mine", true])
  await store.writeStream("a.bin", streamOf(large), { contentType: "image/png", metadata: {} })
  await store.delete("a.txt")
  expect([...bucket.objects.keys()]).toEqual(["a.bin"])
})

describe("a 409 on completing an upload", () => {
  const colliding = () => {
    const { bucket, store } = open()
    let spoilt: string | null = null
    bucket.before = ({ key, method, query }) => {
      if (key !== "a.bin" || method !== "POST" || !query.has("uploadId")) return undefined
      spoilt ??= query.get("uploadId")
      return spoilt === query.get("uploadId") ? refusal(409, "ConditionalRequestConflict") : undefined
    }
    const posts = () => bucket.requests.filter(({ key, method }) => key === "a.bin" && method === "POST").length
    return { bucket, store, posts }
  }

  it("starts the upload again", async () => {
    const { bucket, posts, store } = colliding()
    await store.writeStream("a.bin", streamOf(large))
    expect([bucket.objects.get("a.bin")?.body.equals(large), posts(), bucket.uploads.size]).toEqual([true, 4, 0])
  })

  it("fails as retryable if the stream was too long to keep", async () => {
    const { bucket, posts, store } = colliding()
    await expect(store.writeStream("a.bin", streamOf(new Uint8Array(7 * partSize)))).rejects.toMatchObject({
      retryable: true
    })
    expect([bucket.objects.size, posts(), bucket.uploads.size]).toEqual([0, 2, 0])
  })
})

it("an archived object, or one with its owner's key, fails alone in a query", async () => {
  const { bucket, store } = open()
  bucket.put("cold.md", "a", { "x-amz-storage-class": "GLACIER" })
  for (const key of ["keyed.png", "warm.md"]) bucket.put(key, "a")
  const message = "The object was stored using a form of Server Side Encryption."
  bucket.before = ({ key }) => (key === "keyed.png" ? refusal(400, "InvalidRequest", message) : undefined)
  expect(await store.query()).toMatchObject({
    entries: [{ uri: "warm.md" }],
    errors: [{ uri: "cold.md", message: expect.stringMatching(/archived. Restore/) }, { uri: "keyed.png" }]
  })
  await expect(store.write("keyed.png", { data: "b", contentType: "image/png", metadata: {} })).rejects.toThrow(message)
  bucket.put("cold.md", "a")
  expect((await store.query({ pattern: "*.md" })).total).toBe(2)
})

it("an expired token is an access error, also on HEAD", async () => {
  const { bucket, store } = open()
  await store.list()
  bucket.before = () => refusal(400, "ExpiredToken")
  await expect(store.exists("a")).rejects.toMatchObject({ code: "ACCESS_DENIED", context: { code: "ExpiredToken" } })
})

it.each<[string, (sent: Sent) => boolean]>([
  ["the probe's start", ({ method }) => method === "PUT"],
  ["the probe's middle", ({ headers }) => "if-match" in headers],
  ["the tags", ({ query }) => query.has("tagging")],
  ["the ACL", ({ query }) => query.has("acl")]
])("a token that expires at %s fails the write, and the next one loses nothing", async (_, isExpired) => {
  const { bucket, store } = open({}, amazon({ versioned: true }))
  const everyone = grant("<URI>http://acs.amazonaws.com/groups/global/AllUsers</URI>", "READ")
  bucket.put("a.png", "a", { "x-amz-tagging": "team=a" }, everyone)
  bucket.before = (sent) => (isExpired(sent) ? refusal(400, "ExpiredToken") : undefined)
  const write = () => store.write("a.png", { data: new Uint8Array(1) })
  await expect(write()).rejects.toMatchObject({ context: { code: "ExpiredToken" } })
  bucket.before = () => undefined
  await write()
  expect([store.capabilities.conditionalWrites, bucket.objects.get("a.png")?.tags]).toEqual([true, { team: "a" }])
  expect(bucket.requests.at(-1)?.headers["x-amz-acl"]).toBe("public-read")
})

describe("a repeated query", () => {
  const cost = async ({ bucket, store }: ReturnType<typeof open>) => {
    const before = bucket.requests.length
    const { entries, errors } = await store.query()
    const values = entries.map(({ metadata }) => metadata.n)
    for (const entry of entries) entry.metadata.n = "changed by the caller"
    return [bucket.requests.length - before, ...values, ...errors.map(({ uri }) => uri)]
  }

  it("costs a listing, and one request for each object that changed", async () => {
    const opened = open()
    const { bucket, store } = opened
    for (const n of [1, 2, 3]) bucket.put(`${n}.md`, `---\nn: ${n}\n---\n`)
    bucket.put("bad.md", "---\na: b: c\n---\n")
    await store.list()
    expect(await cost(opened)).toEqual([5, 1, 2, 3, "bad.md"])
    expect(await cost(opened)).toEqual([1, 1, 2, 3, "bad.md"])
    bucket.put("2.md", "---\nn: 9\n---\n")
    bucket.objects.delete("3.md")
    expect(await cost(opened)).toEqual([2, 1, 9, "bad.md"])
  })

  it("sees headers change under the same ETag, even within one second", async () => {
    const opened = open()
    const { bucket, store } = opened
    await store.list()
    for (const n of ["1", "2"]) {
      bucket.put("a.png", "same", { "x-amz-meta-n": n })
      expect(await cost(opened)).toEqual([2, n])
    }
    bucket.now += 5000
    expect([await cost(opened), await cost(opened)]).toEqual([
      [2, "2"],
      [1, "2"]
    ])
    bucket.put("a.png", "same", { "x-amz-meta-n": "3" })
    expect(await cost(opened)).toEqual([2, "3"])
  })
})
