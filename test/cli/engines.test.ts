import { join } from "node:path"
import { afterAll, beforeAll, expect, it } from "vitest"
import { createFileSystemAdapter } from "../../src/promise.js"
import { rex } from "../support/cli.js"
import { freshTable, type Postgres, startPostgres } from "../support/postgres.js"
import { freshPrefix, type S3, startS3 } from "../support/s3.js"
import { filesIn, folderWith, storeOver } from "../support/stores.js"

let postgres: Postgres
let s3: S3
beforeAll(async () => {
  ;[postgres, s3] = await Promise.all([startPostgres(), startS3()])
})
afterAll(() => Promise.all([postgres.stop(), s3.stop()]))

const databaseUrl = () => {
  const url = new URL(postgres.url)
  url.searchParams.set("table", freshTable())
  return url
}
const bucketUrl = (user = "") => {
  const { bucket, endpoint, region } = s3.options
  return `s3://${user}${bucket}/${freshPrefix()}?${new URLSearchParams({ endpoint, region })}`
}

it("moves a folder to PostgreSQL, on to S3 and back to a new folder", async () => {
  const files = {
    "posts/blåbär 50%.md": '---\ntitle: "Crème 🍮\\nline 2"\ndate: 2031-01-02\ntags: [a, b]\n---\n# Body\n',
    "data.json": '{ "n":   1.50 }',
    "a.png": Buffer.from([0x89, 0x50, 0, 0xff, 0xfe])
  }
  const cwd = folderWith(Object.fromEntries(Object.entries(files).map(([path, data]) => [`from/${path}`, data])))
  const { accessKeyId, secretAccessKey } = s3.options.credentials
  const env = { AWS_ACCESS_KEY_ID: accessKeyId, AWS_SECRET_ACCESS_KEY: secretAccessKey, AWS_SESSION_TOKEN: "" }
  const run = async (...args: Array<string>) => {
    const { code, err, out } = await rex(cwd, [...args, "--json"], { env })
    expect(code, err).toBe(0)
    return JSON.parse(out)
  }

  const uris = Object.keys(files).sort()
  const [database, bucket] = [databaseUrl().href, bucketUrl()]
  expect(await run("sync", "from", database, "--dry-run")).toMatchObject({ created: uris, dryRun: true })
  expect(await postgres.query("SELECT FROM pg_tables WHERE schemaname = 'public'")).toEqual([])
  expect(await run("sync", "from", database)).toMatchObject({ created: uris, failed: [] })
  expect(await run("sync", database, bucket)).toMatchObject({ created: uris, failed: [] })
  expect(await run("sync", bucket, "to")).toMatchObject({ created: uris, failed: [] })

  const [from, to] = ["from", "to"].map((name) => storeOver(createFileSystemAdapter({ basePath: join(cwd, name) })))
  expect(await to.list()).toEqual(uris)
  for (const uri of uris) {
    const { contentType, data, metadata } = await from.read(uri)
    const copy = await to.read(uri)
    expect([copy.contentType, copy.data, copy.metadata]).toEqual([contentType, data, metadata])
  }
  expect(await to.getMetadata("posts/blåbär 50%.md")).toMatchObject({
    title: "Crème 🍮\nline 2",
    date: new Date("2031-01-02")
  })
})

it("refuses to sync a table or a prefix with itself or with a part of itself, however it is spelt", async () => {
  const { accessKeyId, secretAccessKey } = s3.options.credentials
  const env = { AWS_ACCESS_KEY_ID: accessKeyId, AWS_SECRET_ACCESS_KEY: secretAccessKey, AWS_SESSION_TOKEN: "" }
  const cwd = folderWith({ "a.md": "A", "drafts/b.md": "B" })
  const run = (...args: Array<string>) => rex(cwd, args, { env })
  const [database, bucket] = [databaseUrl().href, bucketUrl()]
  const beside = (suffix: string) => bucket.replace(/\/?\?/, `${suffix}?`)
  for (const store of [database, bucket]) await run("sync", ".", store)

  for (const pair of [
    [database, `${database.replace(/^postgres(ql)?:/, "postgresql:").replace("127.0.0.1", "localhost")}&schema=public`],
    [beside("/drafts"), bucket],
    [bucket, beside("/backup/")]
  ]) {
    expect(await run("sync", ...pair, "--delete")).toMatchObject({ code: 1, err: expect.stringContaining("overlap") })
  }
  for (const store of [database, bucket]) expect((await run("ls", "-s", store)).out).toBe("a.md\ndrafts/b.md\n")
  expect((await run("sync", database, databaseUrl().href)).out).toContain("2 created")
  expect((await run("sync", bucket, beside("2"))).out).toContain("2 created")
})

const password = "not-the-password"

it.each([
  ["a wrong password", () => Object.assign(databaseUrl(), { password }).href, "Check the user, the password"],
  ["a wrong secret", () => bucketUrl(`${s3.options.credentials.accessKeyId}:${password}@`), "S3 answered 403"],
  ["a stray %", () => bucketUrl(`key:${password}%@`), '"%25"'],
  ["an unknown parameter", () => `${bucketUrl(`key:${password}@`)}&regoin=x`, '"regoin"'],
  ["a URL without its slashes", () => `postgres:user:${password}@127.0.0.1/site`, "postgres://"]
])("answers %s with one clear message that shows no secret", async (_, url, cause) => {
  const cwd = folderWith({ "a.txt": "a" })
  const { code, err, out } = await rex(cwd, ["sync", ".", url()])
  expect(code).toBeGreaterThan(0)
  expect([out, err.trim().split("\n")]).toEqual(["", [expect.stringContaining(cause)]])
  expect(err).not.toContain(password)
  expect(filesIn(cwd)).toEqual({ "a.txt": "a" })
})
