// A bucket in memory that answers as Amazon's documentation says, for what no server in the tests does. It is a `fetch`,
// so no request leaves the process.
import { createHash, randomUUID } from "node:crypto"

export interface Stored {
  body: Buffer
  headers: Record<string, string>
  etag: string
  modified: number
  tags: Record<string, string>
  /** The grants beside the owner's, as XML. */
  grants: string
}

export interface Sent {
  readonly method: string
  readonly key: string
  readonly query: URLSearchParams
  readonly headers: Record<string, string>
  readonly body: Buffer
}

export const refusal = (status: number, code: string, message = "") =>
  new Response(`<Error><Code>${code}</Code><Message>${message}</Message></Error>`, { status })

const md5 = (body: Buffer, encoding: "hex" | "base64") => createHash("md5").update(body).digest(encoding)
const escapeXml = (text: string) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;")
const isStored = (name: string) =>
  /^(?:cache-control|content-(?:type|disposition|language)|expires|x-amz-(?:meta|storage|server-side|website).*)$/.test(
    name
  )

export const grant = (grantee: string, permission: string) =>
  `<Grant><Grantee xsi:type="x">${grantee}</Grantee><Permission>${permission}</Permission></Grant>`

export const amazon = ({ versioned = false } = {}) => {
  const objects = new Map<string, Stored>()
  const uploads = new Map<string, { headers: Sent["headers"]; parts: Array<Buffer> }>()

  const put = (key: string, content: string | Buffer, headers: Sent["headers"] = {}, grants = "") => {
    const body = Buffer.from(content)
    const kept = Object.entries(headers).filter(([name, value]) => isStored(name) && value !== "")
    const tags = Object.fromEntries(new URLSearchParams(headers["x-amz-tagging"]))
    const etag = `"${md5(body, "hex")}"`
    objects.set(key, { body, headers: Object.fromEntries(kept), etag, modified: bucket.now, tags, grants })
    const version = versioned ? { "x-amz-version-id": randomUUID() } : {}
    if (versioned) bucket.versions.add(version["x-amz-version-id"])
    return new Response(null, { headers: { etag, ...version } })
  }

  const list = (prefix: string) => {
    const rows = [...objects]
      .filter(([key]) => key.startsWith(prefix))
      .map(([key, { body, etag, modified }]) => {
        const time = `<LastModified>${new Date(modified).toISOString()}</LastModified>`
        return `<Contents><Key>${escapeXml(key)}</Key>${time}<ETag>${etag}</ETag><Size>${body.length}</Size></Contents>`
      })
    const headers = { date: new Date(bucket.now).toUTCString() }
    return new Response(`<ListBucketResult>${rows.join("")}</ListBucketResult>`, { headers })
  }

  const get = ({ headers, method, query }: Sent, object: Stored) => {
    if (query.has("acl")) {
      const grants = grant("<ID>me</ID>", "FULL_CONTROL") + object.grants
      return new Response(`<AccessControlPolicy><Owner><ID>me</ID></Owner>${grants}</AccessControlPolicy>`)
    }
    const tags = Object.entries(object.tags)
    if (query.has("tagging")) {
      const rows = tags.map(([name, value]) => `<Tag><Key>${name}</Key><Value>${escapeXml(value)}</Value></Tag>`)
      return new Response(`<Tagging><TagSet>${rows.join("")}</TagSet></Tagging>`)
    }
    if (method === "GET" && /GLACIER$|DEEP/.test(object.headers["x-amz-storage-class"] ?? "")) {
      return refusal(403, "InvalidObjectState", "The operation is not valid for the object's storage class")
    }
    const [, start, last] = /bytes=(\d+)-(\d+)/.exec(headers.range ?? "") ?? []
    const body = start ? object.body.subarray(Number(start), Number(last) + 1) : object.body
    return new Response(body, {
      status: start ? 206 : 200,
      headers: {
        ...object.headers,
        ...(method === "GET" && tags.length > 0 && { "x-amz-tagging-count": String(tags.length) }),
        ...(start && { "content-range": `bytes ${start}-${last}/${object.body.length}` }),
        "content-length": String(body.length),
        "last-modified": new Date(object.modified).toUTCString(),
        etag: object.etag
      }
    })
  }

  const answer = (sent: Sent): Response => {
    const { body, headers, key, method, query } = sent
    const [object, upload] = [objects.get(key), uploads.get(query.get("uploadId") ?? "")]
    if (query.has("versioning")) return new Response(versioned ? "<Status>Enabled</Status>" : "")
    if (key === "") return list(query.get("prefix") ?? "")
    if (method === "GET" || method === "HEAD") return object ? get(sent, object) : refusal(404, "NoSuchKey")
    if ((headers["content-md5"] ?? md5(body, "base64")) !== md5(body, "base64")) return refusal(400, "BadDigest")
    if (query.has("uploads")) {
      const id = randomUUID()
      uploads.set(id, { headers, parts: [] })
      return new Response(`<UploadId>${id}</UploadId>`)
    }
    if (query.has("uploadId") && upload === undefined) return refusal(404, "NoSuchUpload")
    if (upload && method === "PUT") {
      upload.parts[Number(query.get("partNumber")) - 1] = body
      return new Response(null, { headers: { etag: `"${md5(body, "hex")}"` } })
    }
    if (headers["if-match"] && object === undefined) return refusal(404, "NoSuchKey")
    if ((headers["if-none-match"] && object) || (headers["if-match"] ?? object?.etag) !== object?.etag) {
      return refusal(412, "PreconditionFailed")
    }
    uploads.delete(query.get("uploadId") ?? "")
    if (method !== "DELETE") return put(key, upload ? Buffer.concat(upload.parts) : body, upload?.headers ?? headers)
    if (upload) return new Response(null, { status: 204 })
    objects.delete(key)
    const marker = versioned && !bucket.versions.delete(query.get("versionId") ?? "") ? randomUUID() : undefined
    if (marker) bucket.versions.add(marker)
    return new Response(null, { status: 204, headers: marker ? { "x-amz-version-id": marker } : {} })
  }

  const bucket = {
    objects,
    uploads,
    put,
    /** The ids of all versions and delete markers. */
    versions: new Set<string>(),
    requests: [] as Array<Sent>,
    /** The server's clock, which only tests move. */
    now: Date.UTC(2031, 0, 1),
    /** May answer in the bucket's place, as a policy does. */
    before: (_: Sent): Response | undefined => undefined,
    fetch: async (url: string, init: RequestInit) => {
      const { pathname, searchParams: query } = new URL(url)
      const sent: Sent = {
        method: init.method ?? "GET",
        key: decodeURIComponent(pathname.replace(/^\/content\/?/, "")),
        query,
        headers: Object.fromEntries(new Headers(init.headers)),
        body: Buffer.from(await new Response(init.body).arrayBuffer())
      }
      bucket.requests.push(sent)
      const response = bucket.before(sent) ?? answer(sent)
      return sent.method === "HEAD" ? new Response(null, response) : response
    }
  }
  return bucket
}
