// A real S3 API on 127.0.0.1: R2's, in miniflare. It imports nothing from the test runner, so scripts can use it too.
import { randomUUID } from "node:crypto"
import { AwsClient } from "aws4fetch"
import { Miniflare } from "miniflare"

export interface S3 {
  /** What the adapter needs to reach the bucket. */
  readonly options: {
    readonly endpoint: string
    readonly bucket: string
    readonly region: string
    readonly credentials: { readonly accessKeyId: string; readonly secretAccessKey: string }
  }
  /** A signed request about an object, as another tool would send it. */
  request(key: string, init?: RequestInit): Promise<Response>
  /** Creates empty objects, much faster than requests would. */
  fill(keys: ReadonlyArray<string>): Promise<void>
  stop(): Promise<void>
}

/** A prefix that no other test has. */
export const freshPrefix = (): string => `${randomUUID()}/`

const script = `export default {
  async fetch(request, { BUCKET }) {
    await Promise.all((await request.json()).map((key) => BUCKET.put(key, "")))
    return new Response()
  }
}`

const encode = (segment: string): string =>
  encodeURIComponent(segment).replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`)

/** Sends signed requests about the bucket's objects. `query` is added to the URL as it is. */
export const requester = ({ bucket, credentials, endpoint, region }: S3["options"]) => {
  const client = new AwsClient({ ...credentials, service: "s3", region, retries: 0 })
  return (key: string, init?: RequestInit, query = "") =>
    client.fetch(`${endpoint}/${bucket}${key && "/"}${key.split("/").map(encode).join("/")}${query}`, init)
}

/** Starts a server with one empty bucket. */
export const startS3 = async (): Promise<S3> => {
  const bucket = "content"
  const credentials = { accessKeyId: "rex-test", secretAccessKey: randomUUID() }
  const server = new Miniflare({
    host: "127.0.0.1",
    cf: false,
    telemetry: { enabled: false },
    modules: true,
    script,
    r2Buckets: { BUCKET: { id: bucket, s3Credentials: credentials } }
  })
  const { origin } = await server.ready
  const endpoint = `${origin}/cdn-cgi/local/r2/s3`
  const options = { endpoint, bucket, region: "auto", credentials }
  return {
    options,
    request: requester(options),
    fill: async (keys) => {
      const response = await fetch(origin, { method: "POST", body: JSON.stringify(keys) })
      if (!response.ok) throw new Error(await response.text())
    },
    stop: () => server.dispose()
  }
}
