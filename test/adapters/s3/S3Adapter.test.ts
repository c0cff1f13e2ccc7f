import { createHash, randomBytes } from "node:crypto"
import { readFileSync } from "node:fs"
import { inspect } from "node:util"
import * as Redacted from "effect/Redacted"
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest"
import { createContentStore } from "../../../src/promise/Store.js"
import { createS3Adapter, S3Adapter, type S3Options } from "../../../src/s3.js"
import { followsFormats } from "../../support/formats.js"
import { describeKeptFiles } from "../../support/keptFiles.js"
import { describeLaws } from "../../support/laws.js"
import { freshPrefix, type S3, startS3 } from "../../support/s3.js"

let server: S3
beforeAll(async () => {
  server = await startS3()
})
afterAll(() => server.stop())

/** Stands between the adapter and the server. `forward` sends the request on. */
type Between = (request: Request, forward: () => Promise<Response>) => Promise<Response> | Response

const open = (options: Partial<S3Options> = {}, between: Between = (_, forward) => forward()) => {
  const prefix = options.prefix ?? freshPrefix()
  const requests: Array<Request> = []
  const adapter = createS3Adapter({
    ...server.options,
    conditions: { writes: true },
    retryOptions: { retryDelay: 1 },
    fetch: async (url, init) => {
      const request = new Request(url, { method: init.method ?? "GET", headers: init.headers ?? {} })
      requests.push(request)
      return between(request, () => fetch(url, init))
    },
    ...options,
    prefix
  })
  const store = createContentStore({ adapter })
  onTestFinished(() => store.dispose())
  const put = async (key: string, body: BodyInit, headers: Record<string, string> = {}) =>
    expect((await server.request(prefix + key, { method: "PUT", body, headers })).status).toBe(200)
  return { store, prefix, requests, put, get: (key: string) => server.request(prefix + key) }
}

const refusal = (status: number, code: string) => new Response(`<Error><Code>${code}</Code></Error>`, { status })
const bytesOf = async (body: BodyInit | null) => Buffer.from(await new Response(body).arrayBuffer())
const sha = (bytes: Uint8Array) => createHash("sha256").update(bytes).digest("hex")
const streamOf = (bytes: Uint8Array<ArrayBuffer>) => new Blob([bytes]).stream()

const backend =
  (make: typeof S3Adapter.layer | typeof createS3Adapter, more: Partial<S3Options> = {}) =>
  () => {
    const options = { ...server.options, prefix: freshPrefix(), ...more }
    return { adapter: make(options), reopen: () => make(options) }
  }
const skipped = ["racingDeletes", "transactions", "move"] as const
describeLaws("S3", { create: backend(S3Adapter.layer), runs: 1, views: ["direct"], skipped })
describeLaws("S3 through the facade", {
  create: backend(createS3Adapter, { conditions: { writes: true } }),
  runs: 1,
  views: ["prefixed"],
  sources: false,
  skipped
})

describeKeptFiles("S3", () =>
  S3Adapter.layer({ ...server.options, prefix: freshPrefix(), conditions: { writes: true } })
)

followsFormats(() => {
  const prefix = freshPrefix()
  return (options) =>
    createS3Adapter({ ...server.options, prefix, conditions: { writes: true, deletes: true }, ...options })
})

it("stores no Cache-Control of fetch's own making, and takes a URL as the endpoint", async () => {
  const { get, store } = open({ endpoint: new URL(server.options.endpoint) })
  await store.write("a.txt", { data: "a" })
  expect((await get("a.txt")).headers.get("cache-control") ?? "").toBe("")
  await store.update("a.txt", () => ({ data: "b" }))
  expect((await get("a.txt")).headers.get("cache-control") ?? "").toBe("")
})

describe("listing", () => {
  it("pages through 1,001 keys, and sends the prefix", async () => {
    const { prefix, requests, store } = open()
    await server.fill([...Array.from({ length: 1001 }, (_, index) => `${prefix}many/${index}`), `${prefix}other`])
    expect(await store.list("many/*")).toHaveLength(1001)
    const sent = requests.slice(1).map(({ url }) => new URL(url).searchParams.get("prefix"))
    expect(sent).toEqual([`${prefix}many/`, `${prefix}many/`])
  })

  it("keeps awkward keys apart, under the names that other tools see", async () => {
    const { get, store } = open({ prefix: `${freshPrefix()}a +&é/` })
    const uris = ["%2e%2e/x", "a b", "a&<b>'", "a+b", "a\\b", "c#1", "q?1 (*)!", "😀"]
    await Promise.all(uris.map((uri) => store.write(uri, { data: uri })))
    expect(await store.list()).toEqual(uris)
    expect(await Promise.all(uris.map(async (uri) => (await get(uri)).text()))).toEqual(uris)
  })

  it("reads Amazon's + as a space, and refuses a listing that is cut short", async () => {
    const page =
      "<ListBucketResult><EncodingType>url</EncodingType><Key>p/a+b%2B</Key><IsTruncated>false</IsTruncated></ListBucketResult>"
    const list = (text: string) => open({ prefix: "p" }, () => new Response(text)).store.list()
    expect(await list(page)).toEqual(["a b+"])
    await expect(list(page.slice(0, -5))).rejects.toThrow(/no listing/)
    await expect(list(page.replace("false", "true"))).rejects.toThrow(/continuation token/)
  })

  it("refuses a key that is too long with its prefix", async () => {
    const { store } = open()
    await expect(store.write("k".repeat(1000), { data: "" })).rejects.toMatchObject({ code: "LIMIT_EXCEEDED" })
    expect(await store.exists("k".repeat(1000))).toBe(false)
  })
})

describe("other tools' objects", () => {
  it("read normally", async () => {
    const { put, store } = open({ defaultContentType: "text/x-unknown" })
    await put("post.md", "---\ntitle: Hi\n---\nBody", { "content-type": "binary/octet-stream" })
    await put("a.png", Uint8Array.of(1, 2), { "x-amz-meta-camera": "X100" })
    await put("plain", Uint8Array.of(65))
    for (const key of ["folder/", "odd//key"]) await put(key, "")
    expect(await store.list()).toEqual(["a.png", "plain", "post.md"])
    expect(await store.read("post.md")).toMatchObject({
      data: "Body",
      contentType: "text/markdown",
      metadata: { title: "Hi" }
    })
    expect(await store.stat("a.png")).toMatchObject({ contentType: "image/png", size: 2, metadata: { camera: "X100" } })
    expect(await store.read("plain")).toMatchObject({ data: "A", contentType: "text/x-unknown" })
  })

  it("are unpacked when they have a Content-Encoding", async () => {
    // miniflare compresses such an object a second time. This is what fetch makes of Amazon's reply.
    const headers = { etag: '"1"', "content-encoding": "gzip", "content-length": "23" }
    const { store } = open({}, ({ url }, forward) =>
      url.endsWith("z.json") ? new Response("[1]", { headers }) : forward()
    )
    expect(await store.read("z.json")).toMatchObject({ data: "[1]", size: 3 })
    expect(await store.stat("z.json")).toMatchObject({ size: 3 })
    expect(String(await bytesOf(await store.readStream("z.json", { range: { start: 1 } })))).toBe("1]")
  })

  it("are edited in place, with their comments, spelling and cache settings", async () => {
    const { get, put, store } = open()
    await put("e\u0301/a.md", "---\n# note\nrev: 2.50\nn: 1\n---\nend", { "cache-control": "max-age=60" })
    expect(await store.list("é/*")).toEqual(["é/a.md"])
    await store.update("é/a.md", ({ metadata }) => ({ metadata: { ...metadata, n: 2 } }))
    const response = await get("e\u0301/a.md")
    expect(await response.text()).toBe("---\n# note\nrev: 2.50\nn: 2\n---\nend")
    expect(response.headers.get("cache-control")).toBe("max-age=60")
  })

  it("can be repaired when their frontmatter is broken", async () => {
    const { put, store } = open()
    await put("bad.md", "---\ntitle: Soup: a guide\n---\n")
    expect((await store.query()).errors).toMatchObject([{ uri: "bad.md", line: 2 }])
    await store.update("bad.md", ({ data }) => ({ data: String(data).replace("Soup:", "Soup,") }), { format: "source" })
    expect(await store.getMetadata("bad.md")).toEqual({ title: "Soup, a guide" })
  })
})

describe("metadata", () => {
  it("is never raw in a header, and leaves the body as other tools expect it", async () => {
    const { get, store } = open()
    const metadata = { title: "Crème 🍮\nline 2", date: new Date(0) }
    for (const data of [Uint8Array.of(1), Uint8Array.of(0, 0xc3, 0x28, 0xff)])
      await store.write("a.png", { data, metadata })
    expect(await store.getMetadata("a.png")).toEqual(metadata)
    const { body, headers } = await get("a.png")
    expect([headers.get("content-type"), (await bytesOf(body)).toString("hex")]).toEqual(["image/png", "00c328ff"])
    expect(headers.get("x-amz-meta-rex")).toMatch(/^[\w+/=]+$/)
  })

  it("goes in the same object when it is too large for a header", async () => {
    const { requests, store } = open()
    const metadata = { notes: "é".repeat(50_000) }
    await store.write("a.bin", { data: Uint8Array.of(1, 2, 3), metadata })
    expect(requests.filter(({ method }) => method === "PUT")).toHaveLength(1)
    expect(await store.stat("a.bin")).toMatchObject({ size: 3, metadata })
    expect(await store.read("a.bin")).toMatchObject({ data: Uint8Array.of(1, 2, 3), metadata })
    expect([...(await bytesOf(await store.readStream("a.bin", { range: { start: 1, end: 99 } })))]).toEqual([2, 3])
  })

  it("in a tail that never fits its headers fails a stat, after a bounded number of tries", async () => {
    const { prefix, store } = open()
    await store.write("a.bin", { data: Uint8Array.of(1), metadata: { notes: "x".repeat(3000) } })
    let tries = 0
    const behindProxy = open({ prefix }, (request, forward) =>
      request.headers.has("range") && tries++ < 100 ? refusal(416, "InvalidRange") : forward()
    )
    await expect(behindProxy.store.stat("a.bin")).rejects.toMatchObject({ _tag: "ContentConflictError" })
  })

  it.each([
    ["alone", ["[1]"]],
    ["while the data goes and comes back", ["[2]", "[1]"]]
  ])("that changes %s, just before a conditional write arrives, stops that write", async (_, versions) => {
    const rival = open()
    const { revision } = await rival.store.write("a.json", { data: "[1]", metadata: { n: 0 } })
    const { store } = open({ prefix: rival.prefix }, async ({ method }, forward) => {
      if (method === "PUT") for (const data of versions) await rival.store.write("a.json", { data, metadata: { n: 1 } })
      return forward()
    })
    await expect(store.write("a.json", { data: "[3]", metadata: {} }, { ifRevision: revision })).rejects.toMatchObject({
      reason: "stale"
    })
    expect(await rival.store.read("a.json")).toMatchObject({ data: "[1]", size: 3, metadata: { n: 1 } })
    expect(await (await rival.get("a.json")).json()).toEqual([1])
  })

  it("counts every update of racing stores", async () => {
    const { prefix, store } = open()
    await store.write("a.png", { data: Uint8Array.of(1), metadata: { n: 0 } })
    const count = async ({ store } = open({ prefix })) => {
      for (let round = 0; round < 3; round++)
        await store.update("a.png", ({ metadata }) => ({ metadata: { n: Number(metadata.n) + 1 } }))
    }
    await Promise.all([count(), count(), count(), count()])
    expect(await store.getMetadata("a.png")).toEqual({ n: 12 })
  })
})

describe("the stored format", () => {
  it("opens version 1", async () => {
    const { put, store } = open()
    const objects = JSON.parse(readFileSync(new URL("../../fixtures/s3/v1.json", import.meta.url), "utf8"))
    for (const { body, headers, key } of objects) await put(key, body, headers)
    const read = async (uri: string) => {
      const { data, metadata } = await store.read(uri)
      return [data, metadata]
    }
    expect(await read("plain.txt")).toEqual(["one", { date: new Date("2031-01-01") }])
    expect(await read("padded.txt")).toEqual(["two", { n: 2 }])
    expect(await read("large.txt")).toEqual(["three", { notes: "x".repeat(1500) }])
  })

  it("is refused untouched when it is newer, and can be replaced when it is damaged", async () => {
    const { get, put, store } = open()
    await put("new.txt", "kept", { "x-amz-meta-rex": btoa('{"rex":2}') })
    await put("bad.txt", "lost", { "x-amz-meta-rex": "?" })
    const content = { data: "mine", metadata: {} }
    for (const call of [
      () => store.read("new.txt"),
      () => store.write("new.txt", content),
      () => store.delete("new.txt")
    ]) {
      await expect(call()).rejects.toMatchObject({ code: "FORMAT_ERROR", context: { version: 2 } })
    }
    expect(await (await get("new.txt")).text()).toBe("kept")
    await expect(store.read("bad.txt")).rejects.toMatchObject({ code: "FORMAT_ERROR" })
    await store.write("bad.txt", content)
    expect(await store.read("bad.txt")).toMatchObject(content)
  })
})

describe("large streams", () => {
  const partSize = 5 * 1024 * 1024
  const data = new Uint8Array(randomBytes(2 * partSize + 5))
  const parts = (requests: ReadonlyArray<Request>) => requests.filter(({ url }) => /big\.bin\?partNumber/.test(url))

  it("go up in parts and come back whole, or in a range", async () => {
    const { requests, store } = open({ partSize })
    const metadata = { notes: "x".repeat(3000) }
    const { revision } = await store.writeStream("big.bin", streamOf(data), { metadata })
    expect(parts(requests)).toHaveLength(3)
    expect(await store.stat("big.bin")).toMatchObject({ size: data.length, metadata, revision })
    expect(sha(await bytesOf(await store.readStream("big.bin")))).toBe(sha(data))
    const range = { start: partSize - 2, end: partSize + 2 }
    expect([...(await bytesOf(await store.readStream("big.bin", { range })))]).toEqual([
      ...data.subarray(range.start, range.end)
    ])
    expect(requests.at(-1)?.headers.get("range")).toBe(`bytes=${range.start}-${range.end - 1}`)
  })

  it("give the right range when the server ignores it", async () => {
    const { put, store, get } = open({}, (request, forward) =>
      request.headers.has("range") ? get("big.bin") : forward()
    )
    await put("big.bin", data)
    const range = { start: 70_000, end: 70_003 }
    expect([...(await bytesOf(await store.readStream("big.bin", { range })))]).toEqual([
      ...data.subarray(70_000, 70_003)
    ])
  })

  it.each(["source", "completion"])("are aborted, and leave the old entry, when the %s fails", async (what) => {
    const { requests, store } = open({ partSize }, ({ method, url }, forward) =>
      method === "POST" && url.includes("uploadId") ? refusal(200, "InvalidPart") : forward()
    )
    await store.write("big.bin", { data: Uint8Array.of(7) })
    const source = new ReadableStream({
      start: (controller) => controller.enqueue(data),
      pull: async (controller) => {
        await expect.poll(() => parts(requests).length).toBeGreaterThan(0)
        what === "source" ? controller.error(new Error("unplugged")) : controller.close()
      }
    })
    await expect(store.writeStream("big.bin", source, { metadata: {} })).rejects.toThrow(
      what === "source" ? /unplugged/ : /InvalidPart/
    )
    expect(requests.filter(({ method, url }) => method === "DELETE" && url.includes("uploadId"))).toHaveLength(1)
    expect((await store.read("big.bin")).data).toEqual(Uint8Array.of(7))
  })

  it("with a condition go up in one piece, or not at all, where completing an upload ignores conditions", async () => {
    const { requests, store } = open({ partSize })
    await store.writeStream("big.bin", streamOf(data), { failIfExists: true })
    expect([parts(requests).length, requests.at(-1)?.headers.get("if-none-match")]).toEqual([0, "*"])
    const small = open({ partSize, limits: { entryBytes: partSize } }).store
    await expect(small.writeStream("big.bin", streamOf(data), { failIfExists: true })).rejects.toMatchObject({
      capability: "conditionalWrites"
    })
  })

  it("with a condition go up in parts where the server enforces it", async () => {
    const { requests, store } = open({ partSize }, ({ method, url }, forward) =>
      method === "POST" && /probe.*uploadId/.test(url) ? refusal(412, "PreconditionFailed") : forward()
    )
    await store.writeStream("big.bin", streamOf(data), { failIfExists: true })
    expect([parts(requests).length, requests.at(-1)?.headers.get("if-none-match")]).toEqual([3, "*"])
  })
})

describe("conditions", () => {
  const probed = async (between?: Between, options: Partial<S3Options> = {}) => {
    const opened = open({ conditions: undefined, ...options }, between)
    await opened.store.list()
    const { conditionalDeletes, conditionalWrites } = opened.store.capabilities
    return { ...opened, found: [conditionalWrites, conditionalDeletes] }
  }
  /** Sends the request on with other conditions, under a new signature. */
  const resend = ({ method, url }: Request, headers: Record<string, string> = {}) =>
    server.request(new URL(url).pathname.split(`/${server.options.bucket}/`)[1] ?? "", {
      method,
      headers,
      body: method === "PUT" ? "x" : null
    })

  it("are declared as the server enforces them, and the probe leaves nothing", async () => {
    const { found, requests, store } = await probed()
    expect(found).toEqual([true, false])
    const scratch = requests.find(({ method }) => method === "PUT") as Request
    expect((await resend(new Request(scratch.url))).status).toBe(404)
    await expect(store.delete("a", { ifRevision: "r" })).rejects.toMatchObject({ capability: "conditionalDeletes" })
  })

  it.each<[string, Between]>([
    ["ignores them", (request) => resend(request)],
    [
      "does not implement them",
      (request, forward) => (request.headers.has("if-none-match") ? refusal(501, "NotImplemented") : forward())
    ],
    ["lets nobody write", () => refusal(403, "AccessDenied")]
  ])("are refused when the server %s", async (_, onPut) => {
    const { found, store } = await probed((request, forward) =>
      request.method === "PUT" ? onPut(request, forward) : forward()
    )
    expect(found).toEqual([false, false])
    await expect(store.write("a", { data: "" }, { failIfExists: true })).rejects.toMatchObject({
      capability: "conditionalWrites"
    })
  })

  it("go without quotes to a server that wants them so", async () => {
    const { found, requests, store } = await probed((request, forward) => {
      const etag = request.headers.get("if-match")
      if (etag === null || request.method !== "PUT") return forward()
      return etag.startsWith('"') ? refusal(412, "PreconditionFailed") : resend(request, { "if-match": `"${etag}"` })
    })
    expect(found).toEqual([true, false])
    const { revision } = await store.write("a", { data: "" })
    await store.write("a", { data: "x" }, { ifRevision: revision })
    expect(requests.at(-1)?.headers.get("if-match")).toMatch(/^[\da-f]+$/)
  })

  it("cover deletes and moves once the server has proven it", async () => {
    const { found, store } = await probed(async (request, forward) => {
      const etag = request.method === "DELETE" ? request.headers.get("if-match") : null
      const current = etag && (await resend(new Request(request.url, { method: "HEAD" }))).headers.get("etag")
      return etag === current ? forward() : refusal(412, "PreconditionFailed")
    })
    expect(found).toEqual([true, true])
    await store.write("a", { data: "" })
    await store.move("a", "b")
    await expect(store.delete("b", { ifRevision: "old" })).rejects.toMatchObject({ reason: "stale" })
    expect(await store.list()).toEqual(["b"])
  })

  it("are not tried out by a read-only adapter", async () => {
    const { requests } = await probed(undefined, { readOnly: true })
    expect(requests.map(({ method }) => method)).toEqual(["GET", "GET"])
  })
})

describe("failures", () => {
  it("are retried as often as asked, and are never taken for absence", async () => {
    let failures = 2
    const { store } = open({ retryOptions: { maxRetries: 2, retryDelay: 1 } }, ({ method }, forward) =>
      method === "HEAD" && failures-- > 0 ? new Response(null, { status: 503 }) : forward()
    )
    expect(await store.exists("a")).toBe(false)
    failures = 3
    await expect(store.exists("a")).rejects.toMatchObject({ code: "ADAPTER_ERROR", retryable: true })
  })

  it.each([
    ["applies it once", false, "1"],
    ["says so if another write has hidden the outcome", true, "10"]
  ])("an update whose reply is lost %s", async (_, hidden, expected) => {
    const rival = open()
    await rival.store.write("n.txt", { data: "0" })
    let lost = 0
    const { store } = open({ prefix: rival.prefix }, async ({ method }, forward) => {
      const response = await forward()
      if (method !== "PUT" || lost++ > 0) return response
      if (hidden) await rival.store.write("n.txt", { data: "10" })
      throw new TypeError("fetch failed")
    })
    const updated = store.update("n.txt", ({ data }) => ({ data: String(Number(data) + 1) }))
    await (hidden ? expect(updated).rejects.toThrow(/may have landed/) : updated)
    expect((await store.read("n.txt")).data).toBe(expected)
  })

  it.each([
    ["an update starts again from the rival's text", "0", "11"],
    ["a create is told that the name is taken", undefined, "10"]
  ])("if a request is dropped and a rival gets in before the retry, %s", async (_, first, expected) => {
    const rival = open()
    if (first !== undefined) await rival.store.write("n.txt", { data: first })
    let dropped = 0
    const { store } = open({ prefix: rival.prefix }, async ({ method, url }, forward) => {
      if (method !== "PUT" || !url.endsWith("n.txt") || dropped++ > 0) return forward()
      await rival.store.write("n.txt", { data: "10" })
      throw new TypeError("fetch failed")
    })
    if (first !== undefined) await store.update("n.txt", ({ data }) => ({ data: String(Number(data) + 1) }))
    else {
      const created = store.write("n.txt", { data: "1" }, { failIfExists: true })
      await expect(created).rejects.toMatchObject({ _tag: "ContentConflictError" })
    }
    expect((await store.read("n.txt")).data).toBe(expected)
  })

  it("stay in doubt if another tool has replaced the object, since its text may rest on ours", async () => {
    const rival = open()
    await rival.store.write("n.txt", { data: "0" })
    let lost = 0
    const { store } = open({ prefix: rival.prefix }, async ({ method, url }, forward) => {
      const response = await forward()
      if (method !== "PUT" || !url.endsWith("n.txt") || lost++ > 0) return response
      await rival.put("n.txt", "10")
      await rival.store.update("n.txt", () => ({ data: "20" }))
      throw new TypeError("fetch failed")
    })
    const updated = store.update("n.txt", ({ data }) => ({ data: String(Number(data) + 1) }))
    await expect(updated).rejects.toThrow(/may have landed/)
    expect((await store.read("n.txt")).data).toBe("20")
  })

  it("name a wrong key, bucket or region, and show no secret", async () => {
    const credentials = { ...server.options.credentials, secretAccessKey: "hunter2" }
    const error = await open({ credentials })
      .store.exists("a")
      .catch((thrown) => thrown)
    expect(error.code).toBe("ACCESS_DENIED")
    expect(inspect(error, { depth: null })).not.toContain("hunter2")
    await expect(open({ bucket: "missing" }).store.exists("a")).rejects.toThrow(/NoSuchBucket/)
    const moved = () => new Response("", { status: 301, headers: { "x-amz-bucket-region": "eu-west-1" } })
    await expect(open({}, moved).store.list()).rejects.toThrow(/the bucket is in eu-west-1/)
  })
})

describe("options", () => {
  it.each<[Partial<S3Options>, string]>([
    [{ endpoint: undefined, region: "eu-west-1" }, "https://content.s3.eu-west-1.amazonaws.com/"],
    [{ endpoint: undefined, region: undefined, bucket: "a.b" }, "https://s3.us-east-1.amazonaws.com/a.b"],
    [{ endpoint: "https://s3.example/", forcePathStyle: false }, "https://content.s3.example/"]
  ])("%o address the bucket at %s", async (options, url) => {
    // Nothing is forwarded, so no request leaves this process.
    const { requests, store } = open(
      { ...options, credentials: undefined },
      () => new Response("<ListBucketResult></ListBucketResult>")
    )
    await store.list()
    expect([requests[0]?.url.split("?")[0], requests[0]?.headers.has("authorization")]).toEqual([url, false])
  })

  it("take credentials from a function, before each request", async () => {
    const { accessKeyId, secretAccessKey } = server.options.credentials
    let sessionToken: string | undefined
    const { requests, store } = open({
      credentials: async () => ({ accessKeyId, secretAccessKey: Redacted.make(secretAccessKey), sessionToken })
    })
    expect(await store.list()).toEqual([])
    sessionToken = "later"
    await expect(store.list()).rejects.toThrow(/Security-Token/)
    expect(requests.at(-1)?.headers.get("x-amz-security-token")).toBe("later")
  })

  it.each([
    { prefix: "a/../b" },
    { bucket: "a/b" },
    { endpoint: "https://me:pw@host" },
    { partSize: 1 },
    { credentials: {} },
    { acl: "x" }
  ])("refuse %o", (option) => {
    expect(() => createS3Adapter({ bucket: "b", ...option } as S3Options)).toThrow(`"${Object.keys(option)[0]}"`)
  })
})
