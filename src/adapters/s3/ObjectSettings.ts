/**
 * What an object has beside its entry: encryption, tags, grants, a storage class and headers for other tools. A PUT
 * replaces all of them, so each write sends them again.
 */
import * as Effect from "effect/Effect"
import type * as Options from "../../internal/Options.js"
import { amend, type ContentError, UnsupportedOperationError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Metadata from "../../model/Metadata.js"
import { type Client, encode } from "./Client.js"
import * as Errors from "./Errors.js"
import { header as manifestHeader, type ObjectInfo } from "./ObjectFormat.js"
import * as Xml from "./Xml.js"

/** The settings, as the headers of a PUT. Names are in lower case. */
export type Settings = Readonly<Record<string, string>>

const isEncryption = (name: string): boolean =>
  /^x-amz-server-side-encryption(?:-aws-kms-key-id|-bucket-key-enabled|-context)?$/.test(name)

/** Whether a reply to GET or HEAD shows this setting under the name by which a PUT sets it. */
const isShown = (name: string): boolean =>
  isEncryption(name) ||
  /^(?:cache-control|content-(?:disposition|language)|expires|x-amz-(?:storage-class|website-redirect-location))$/.test(
    name
  ) ||
  (/^x-amz-meta-[\w!#$%&'*+.^`|~-]+$/.test(name) && name !== manifestHeader)

const grantHeaders: Settings = {
  READ: "x-amz-grant-read",
  READ_ACP: "x-amz-grant-read-acp",
  WRITE: "x-amz-grant-write",
  WRITE_ACP: "x-amz-grant-write-acp",
  FULL_CONTROL: "x-amz-grant-full-control"
}

const isAcl = (name: string): boolean => name === "x-amz-acl" || Object.values(grantHeaders).includes(name)
const isAscii = (value: string): boolean => /^[\t -~]*$/.test(value)

/** The rule for the option `headers`. */
export const rule: Options.Rule = {
  expected: "headers in ASCII that set an object's encryption, tags, ACL, storage class, caching or x-amz-meta-*",
  test: (headers) =>
    Metadata.isRecord(headers) &&
    Object.entries(headers).every(
      ([name, value]) =>
        [isShown, isAcl, (it: string) => it === "x-amz-tagging"].some((test) => test(name.toLowerCase())) &&
        typeof value === "string" &&
        isAscii(value)
    )
}

const pick = (settings: Iterable<readonly [string, string]>, test: (name: string) => boolean): Settings =>
  Object.fromEntries(Array.from(settings).filter(([name]) => test(name)))

/** The settings of a new object. The library's own records get only the encryption, and so never a public ACL. */
export const forNew = (headers: Settings | undefined, uri: string): Settings =>
  pick(
    Object.entries(headers ?? {}).map(([name, value]) => [name.toLowerCase(), value]),
    (name) => isEncryption(name) || !ContentUri.isReserved(uri)
  )

/** The settings with an encryption from elsewhere, if they have none. A moved or copied object never loses one. */
export const orEncrypted = (settings: Settings, other: Iterable<readonly [string, string]>): Settings =>
  Object.keys(settings).some(isEncryption) ? settings : { ...settings, ...pick(other, isEncryption) }

/** The settings of a record that holds copies of objects. It takes the first KMS key among them, or else any encryption. */
export const forCopies = (settings: Settings, originals: ReadonlyArray<Headers>): Settings => {
  const using = (kind: string) => originals.find((it) => it.get("x-amz-server-side-encryption")?.startsWith(kind))
  const keyed = using("aws:kms")
  const others = pick(Object.entries(settings), (name) => !isEncryption(name))
  return keyed ? orEncrypted(others, keyed) : orEncrypted(settings, using("AES") ?? [])
}

const cannotKeep = (uri: string, what: string): ContentError =>
  new UnsupportedOperationError({
    uri,
    capability: "write",
    message: `"${uri}" has ${what}, which a write would lose. Change that with another tool, or delete the object first.`
  })

const toTagging = (xml: string): Settings => {
  const tags = Xml.blocks(xml, "Tag").map((tag) => ["Key", "Value"].map((name) => encode(Xml.first(tag, name) ?? "")))
  return tags.length === 0 ? {} : { "x-amz-tagging": tags.map((tag) => tag.join("=")).join("&") }
}

/** An ACL that only gives the owner full control is the default. A bucket whose ACLs are disabled would refuse it. */
const toGrants = (xml: string): Settings => {
  const owner = Xml.first(Xml.blocks(xml, "Owner")[0] ?? "", "ID") ?? ""
  const grants = Xml.blocks(xml, "Grant").map((grant) => {
    const [uri, email] = [Xml.first(grant, "URI"), Xml.first(grant, "EmailAddress")]
    const grantee = uri ? `uri="${uri}"` : email ? `emailAddress="${email}"` : `id="${Xml.first(grant, "ID") ?? ""}"`
    return { grantee, permission: Xml.first(grant, "Permission") }
  })
  const others = grants.filter(
    ({ grantee, permission }) => grantee !== `id="${owner}"` || permission !== "FULL_CONTROL"
  )
  const [only] = others
  if (only === undefined) return {}
  // Several servers take no other ACL than this canned one.
  if (others.length === 1 && only.permission === "READ" && only.grantee.endsWith('/global/AllUsers"')) {
    return { "x-amz-acl": "public-read" }
  }
  return Object.fromEntries(
    Object.entries(grantHeaders).flatMap(([kind, name]) => {
      const grantees = grants.filter(({ permission }) => permission === kind).map(({ grantee }) => grantee)
      return grantees.length === 0 ? [] : [[name, grantees.join(", ")]]
    })
  )
}

/** Gives the settings of an object, or fails if a write could not keep them. */
export type Reader = (uri: string, info: ObjectInfo) => Effect.Effect<Settings, ContentError>

/** A reader. It does not ask again for what the server does not implement. */
export const reader = (client: Client): Reader => {
  const unimplemented = new Set<string>()

  /** The XML of an object's tags or ACL. It is empty if the server does not tell and `isKnown` is false. */
  const fetchXml = (key: string, name: "tagging" | "acl", isKnown: boolean): Effect.Effect<string, ContentError> =>
    Effect.gen(function* () {
      if (unimplemented.has(name) && !isKnown) return ""
      const response = yield* client.open({ method: "GET", key, query: { [name]: "" } })
      // A server that ignores the query sends the object itself.
      if (!response.headers.has("etag")) return yield* Errors.tryNetwork(() => response.text())
      unimplemented.add(name)
      return isKnown ? yield* Effect.fail(Errors.malformed("tags")) : ""
    }).pipe(
      Effect.scoped,
      // SeaweedFS answers 500 for the tags of an object that has just been deleted.
      Effect.catchIf(Errors.isInDoubt, (failure) =>
        Effect.flatMap(client.sendOnce({ method: "HEAD", key }), () => Effect.fail(failure))
      ),
      client.retry,
      Effect.catchTag("Refusal", ({ error, status }) => {
        if (Errors.isRetryable(error) || Errors.isUnauthenticated(error)) return Effect.fail(error)
        if (status === 405 || status === 501) unimplemented.add(name)
        if (!isKnown || status === 404) return Effect.succeed("")
        const message = `The object has tags, and keeping them takes s3:GetObjectTagging. ${error.message}`
        return Effect.fail(amend(error, { message }))
      })
    )

  return (uri, { headers, isFromHead, key }) =>
    Effect.gen(function* () {
      const shown = pick(
        headers,
        (name) => isShown(name) && (headers.get(name) !== "" || name.startsWith("x-amz-meta-"))
      )
      // Such a header has to be signed, and servers disagree about the bytes that are signed for it.
      const unsendable = Object.entries(shown).find(([name, value]) => name.startsWith("x-amz-") && !isAscii(value))
      if (unsendable) return yield* Effect.fail(cannotKeep(uri, `a header ${unsendable[0]} that is not ASCII`))
      if (Number(headers.get("x-amz-missing-meta")) > 0) {
        return yield* Effect.fail(cannotKeep(uri, "metadata that the server cannot show in a header"))
      }
      const count = headers.get("x-amz-tagging-count")
      // Not every server counts the tags in a reply to HEAD.
      const mayHaveTags = count === null ? isFromHead : Number(count) > 0
      const [tags, acl] = yield* Effect.all(
        [mayHaveTags ? fetchXml(key, "tagging", count !== null) : Effect.succeed(""), fetchXml(key, "acl", false)],
        { concurrency: 2 }
      )
      return { ...shown, ...toTagging(tags), ...toGrants(acl) }
    })
}
