// MinIO and SeaweedFS, and the cases that both have to pass.
import { randomBytes, randomUUID } from "node:crypto"
import { expect, it, onTestFinished } from "vitest"
import { createContentStore } from "../../src/promise.js"
import { createS3Adapter, type S3Options } from "../../src/s3.js"
import { freshPrefix, requester } from "../support/s3.js"
import { freePort, startProgram } from "./program.js"

const credentials = { accessKeyId: "rex-test", secretAccessKey: randomUUID() }

const bucketAt = (port: number, bucket = "content") => {
  const options = { endpoint: `http://127.0.0.1:${port}`, bucket, region: "us-east-1", credentials }
  return { options, request: requester(options) }
}

/** Ready once it has made the bucket and stored an object in it. */
const takesObjects = (port: number) => async () => {
  const { request } = bucketAt(port)
  await request("", { method: "PUT" })
  return (await request("ready", { method: "PUT", body: "yes" })).ok
}

export const startMinio = async () => {
  const program = await startProgram("minio", ({ port }) => ({
    args: ["server", "--address", `127.0.0.1:${port}`, "--certs-dir", "certs", "data"],
    env: {
      ...{ MINIO_UPDATE: "off", MINIO_BROWSER: "off" },
      ...{ MINIO_ROOT_USER: credentials.accessKeyId, MINIO_ROOT_PASSWORD: credentials.secretAccessKey },
      MINIO_KMS_SECRET_KEY: `rex-key:${randomBytes(32).toString("base64")}`
    },
    isReady: takesObjects(port)
  }))
  return { ...program, ...bucketAt(program.port) }
}

export const startSeaweed = async () => {
  const program = await startProgram("weed", async ({ folder, port }) => {
    const ports: Array<string> = []
    for (const name of ["master.port", "volume.port", "filer.port"]) {
      ports.push(`-${name}=${await freePort()}`, `-${name}.grpc=${await freePort()}`)
    }
    const key = { accessKey: credentials.accessKeyId, secretKey: credentials.secretAccessKey }
    return {
      args: [
        ...["server", "-dir=.", "-ip=127.0.0.1", "-ip.bind=127.0.0.1", "-master.telemetry=false", ...ports],
        ...["-master.volumeSizeLimitMB=64", "-volume.max=100", "-master.electionTimeout=1s"],
        ...["-filer", `-filer.localSocket=${folder}/filer.sock`, `-s3.localSocket=${folder}/s3.sock`],
        ...["-s3", `-s3.port=${port}`, `-s3.port.grpc=${await freePort()}`, "-s3.port.iceberg=0", "-s3.config=s3.json"]
      ],
      files: { "s3.json": JSON.stringify({ identities: [{ name: "rex", credentials: [key], actions: ["Admin"] }] }) },
      isReady: takesObjects(port)
    }
  })
  return { ...program, ...bucketAt(program.port) }
}

export type Server = Awaited<ReturnType<typeof startMinio>>

/** Another bucket on the server, which keeps versions. */
export const versionedBucket = async ({ port }: Server, headers = {}) => {
  const bucket = bucketAt(port, `versions-${randomUUID()}`)
  const body = "<VersioningConfiguration><Status>Enabled</Status></VersioningConfiguration>"
  expect((await bucket.request("", { method: "PUT", headers })).status).toBe(200)
  expect((await bucket.request("", { method: "PUT", body }, "?versioning")).status).toBe(200)
  const versions = async () => {
    const xml = await (await bucket.request("", {}, "?versions")).text()
    return Array.from(xml.matchAll(/<Key>(.*?)</g), ([, key]) => key).filter((key) => !key.endsWith("/"))
  }
  return { ...bucket, versions }
}

/** A store below a fresh prefix, and the objects there as another tool sees them. */
export const open = (bucket: Pick<Server, "options" | "request">, options: Partial<S3Options> = {}) => {
  const prefix = options.prefix ?? freshPrefix()
  const methods: Array<string> = []
  const counting = (url: string, init: RequestInit) => {
    methods.push(init.method ?? "GET")
    return (options.fetch ?? fetch)(url, init)
  }
  const adapter = createS3Adapter({ ...bucket.options, partSize: 5 * 1024 * 1024, ...options, prefix, fetch: counting })
  const store = createContentStore({ adapter })
  onTestFinished(() => store.dispose())
  const request = (key: string, init?: RequestInit, query?: string) => bucket.request(prefix + key, init, query)
  const put = async (key: string, body: BodyInit, headers = {}) =>
    expect((await request(key, { method: "PUT", body, headers })).status).toBe(200)
  return { store, prefix, methods, request, put }
}

/** The cases. `options` give the server conditional writes, and `encryption` is one that it can do. */
export const s3Cases = (server: () => Server, options: Partial<S3Options>, encryption: Record<string, string>) => {
  const large = randomBytes(5 * 1024 * 1024 + 9)
  const streamOf = (bytes: Uint8Array) => new Blob([bytes]).stream()
  const headers = {
    ...encryption,
    "x-amz-storage-class": "REDUCED_REDUNDANCY",
    "x-amz-meta-mtime": "17",
    "cache-control": "max-age=60",
    expires: "Thu, 01 Jan 2032 00:00:00 GMT"
  }

  it.each<[string, string, string, (store) => Promise<unknown>]>([
    ["an update", "a.md", "a.md", (store) => store.update("a.md", () => ({ metadata: { n: 1 } }))],
    ["a change of metadata", "a.png", "a.png", (store) => store.update("a.png", () => ({ metadata: { n: 1 } }))],
    ["an upload in parts", "a.png", "a.png", (store) => store.writeStream("a.png", streamOf(large), { metadata: {} })],
    ["a conditional stream", "a.png", "a.png", (store) => store.writeStream("a.png", streamOf(large))],
    ["a move", "a.md", "b.md", (store) => store.move("a.md", "b.md", { atomic: false })],
    ["a copy", "a.png", "b.png", (store) => store.copy("a.png", "b.png")]
  ])("%s keeps encryption, tags, the storage class and headers", async (_, from, to, change) => {
    const { put, request, store } = open(server(), options)
    await put(from, "a", { ...headers, "x-amz-tagging": "team=a%20b%2Bc" })
    await change(store)
    const after = Object.fromEntries((await request(to, { method: "HEAD" })).headers)
    expect(after).toMatchObject({ ...headers, "x-amz-meta-rex": expect.any(String) })
    expect(await (await request(to, {}, "?tagging")).text()).toContain("<Key>team</Key><Value>a b+c</Value>")
  })

  it("a new object gets the headers of the option", async () => {
    const { request, store } = open(server(), { headers })
    await store.write("a.md", { data: "a" })
    expect(Object.fromEntries((await request("a.md", { method: "HEAD" })).headers)).toMatchObject(headers)
  })

  it.each([
    ["posts/1.md", "posts"],
    ["posts", "posts/deep/1.png"]
  ])("%s is safe from a write of %s", async (first, second) => {
    for (const given of [{}, { conditions: { writes: true } }]) {
      const { store } = open(server(), given)
      await store.write(first, { data: "first", contentType: "text/plain" })
      await expect(store.read(second)).rejects.toMatchObject({ code: "CONTENT_NOT_FOUND" })
      for (const write of [
        () => store.write(second, { data: "second" }),
        () => store.writeStream(second, streamOf(large), { metadata: {} }),
        () => store.copy(first, second, { atomic: false })
      ]) {
        await expect(write()).rejects.toMatchObject({ code: "CONTENT_CONFLICT", reason: "name" })
      }
      expect([await store.list(), (await store.read(first)).data]).toEqual([[first], "first"])
    }
  })

  it("of two writes that want one name at once, one succeeds", async () => {
    const { store } = open(server())
    const results = await Promise.allSettled(["a", "a/b"].map((uri) => store.write(uri, { data: uri })))
    expect(results.map(({ status }) => status).sort()).toEqual(["fulfilled", "rejected"])
    expect(await store.list()).toHaveLength(1)
  })

  it("a program that reads a bucket with versions writes nothing, and a probe leaves none", async () => {
    const bucket = await versionedBucket(server())
    const { methods, prefix, put, store } = open(bucket)
    await put("a.md", "a")
    expect([(await store.query()).total, (await store.read("a.md")).data]).toEqual([1, "a"])
    expect(new Set(methods)).toEqual(new Set(["GET"]))
    await store.write("b.md", { data: "b" })
    expect(await bucket.versions()).toEqual([`${prefix}a.md`, `${prefix}b.md`])
  })

  it("a repeated query costs a listing, and sees a change of headers alone", async () => {
    const { methods, put, store } = open(server())
    for (let n = 0; n < 20; n++) await put(`${n}.md`, `---\nn: ${n}\n---\n`, n % 2 ? encryption : {})
    const first = await store.query()
    methods.length = 0
    expect([await store.query(), methods]).toEqual([first, ["GET"]])
    for (const n of ["1", "2"]) {
      await put("a.png", "same", { "x-amz-meta-n": n })
      expect((await store.query({ pattern: "*.png" })).entries[0]?.metadata).toEqual({ n })
    }
  })
}
