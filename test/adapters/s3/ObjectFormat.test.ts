import { readFileSync } from "node:fs"
import { afterAll, beforeAll, expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { S3Adapter } from "../../../src/s3.js"
import { ContentStore } from "../../../src/store/ContentStore.js"
import { encodings, fileAt, malformed, over, putFile } from "../../support/keptFiles.js"
import { freshPrefix, type S3, startS3 } from "../../support/s3.js"

let server: S3
beforeAll(async () => {
  server = await startS3()
})
afterAll(() => server.stop())

const partSize = 5 * 1024 * 1024

/** `body` gets the bucket as another tool sees it, and the methods of the adapter's requests for objects. */
const test = (title: string, body) =>
  it.live(title, () => {
    const prefix = freshPrefix()
    const methods: Array<string> = []
    const counting = (url, init) => {
      if (!/\?(?:tagging|acl)/.test(url)) methods.push(init.method)
      return fetch(url, init)
    }
    const request = (key: string, init?: RequestInit) => server.request(prefix + key, init)
    const bucket = {
      methods,
      get: (key: string) => Effect.promise(async () => Buffer.from(await (await request(key)).arrayBuffer())),
      put: (key: string, body, headers = {}) => Effect.promise(() => request(key, { method: "PUT", body, headers }))
    }
    const options = { ...server.options, prefix, partSize, conditions: { writes: true }, fetch: counting }
    return Effect.gen(() => body(bucket)).pipe(over(S3Adapter.layer(options)))
  })

const fixture = (name: string) =>
  JSON.parse(readFileSync(new URL(`../../fixtures/s3/${name}.json`, import.meta.url), "utf8"))

test("the body is the very file, also after a change of its mode alone", function* ({ get }) {
  for (const encode of Object.values(encodings)) {
    for (const [uri, mode] of [
      ["a.md", 0o644],
      ["a.md", 0o600],
      ["a.txt", 0o644],
      ["a.txt", 0o600]
    ] as const) {
      yield* putFile(uri, encode(malformed), { mode })
      expect([yield* get(uri), (yield* fileAt(uri)).attributes]).toEqual([encode(malformed), { mode }])
    }
  }
})

test("another tool's text keeps its encoding through a write", function* ({ get, put }) {
  yield* put("a.txt", encodings["UTF-16LE"]("Crème"))
  yield* (yield* ContentStore).write("a.txt", { data: "Brûlée" })
  expect(yield* get("a.txt")).toEqual(encodings["UTF-16LE"]("Brûlée"))
})

test("a write of values over values fetches the old object once", function* ({ methods }) {
  const { adapter } = yield* ContentStore
  for (const [uri, first] of Object.entries({ "a.txt": "HEAD", "a.md": "GET" })) {
    for (const data of ["old", "new"]) {
      methods.length = 0
      yield* adapter.write(uri, { data, contentType: "text/plain", metadata: { n: 1 } }, {})
      // A new name is also checked against the folders.
      expect(methods).toEqual(data === "old" ? [first, "GET", "GET", "PUT"] : [first, "PUT"])
    }
  }
})

test("an upload in parts brings its mode, or keeps the old one", function* () {
  const { adapter } = yield* ContentStore
  for (const [fill, attributes] of [
    [1, { mode: 0o600 }],
    [2, undefined]
  ] as const) {
    const data = Stream.succeed(new Uint8Array(partSize + 1).fill(fill))
    yield* adapter.writeStream("a.bin", { data, contentType: "video/mp4", metadata: {}, attributes }, {})
    expect(yield* adapter.stat("a.bin", { withAttributes: true })).toMatchObject({ attributes: { mode: 0o600 } })
  }
})

test("objects without attributes open as files, without their tails", function* ({ put }) {
  for (const { body, headers, key } of fixture("v1")) yield* put(key, body, headers)
  expect(yield* fileAt("padded.txt")).toEqual({
    bytes: Buffer.from("two"),
    contentType: "text/plain",
    sidecar: { n: 2 }
  })
  expect(yield* fileAt("large.txt")).toMatchObject({
    bytes: Buffer.from("three"),
    sidecar: { notes: "x".repeat(1500) }
  })
})

test("attributes open from the fixture", function* ({ put }) {
  for (const { body, headers, key } of fixture("attributes")) yield* put(key, body, headers)
  expect(yield* fileAt("bad.md")).toMatchObject({ bytes: Buffer.from(malformed), attributes: { mode: 0o600 } })
  for (const [uri, size] of Object.entries({ "header.txt": 10, "tail.txt": 1500 })) {
    expect(yield* fileAt(uri)).toMatchObject({
      bytes: Buffer.from("Body"),
      sidecar: { n: 1 },
      attributes: { mode: 0o640, frontmatter: `---\n# ${"x".repeat(size)}\nn: 1\n---\n` }
    })
  }
})

test("an object that has lost its tail is reported, and can be replaced", function* ({ put }) {
  const store = yield* ContentStore
  const [{ headers, key }] = fixture("v1")
  for (const body of ["", "short"]) {
    yield* put(key, body, headers)
    expect(yield* Effect.flip(store.stat(key))).toMatchObject({ _tag: "ContentFormatError", uri: key })
    yield* store.write(key, { data: "mine", contentType: "text/plain", metadata: {} })
    expect((yield* store.read(key)).data).toBe("mine")
  }
})
