/**
 * Content in a bucket of Amazon S3, or of any server with its API. It needs only `fetch` and Web Crypto.
 */
import * as Effect from "effect/Effect"
import type * as Layer from "effect/Layer"
import * as Options from "../../internal/Options.js"
import type { Description } from "../../model/Capabilities.js"
import type { ContentError } from "../../model/ContentError.js"
import * as ContentAdapter from "../ContentAdapter.js"
import * as CommonOptions from "../common/CommonOptions.js"
import type { Driver, Traits } from "../Driver.js"
import * as Client from "./Client.js"
import * as Multipart from "./Multipart.js"
import * as Probe from "./Probe.js"
import * as Reads from "./Reads.js"
import * as Writes from "./Writes.js"

export type { Credentials } from "./Client.js"

/** The S3 adapter's options. */
export interface S3Options extends CommonOptions.CommonOptions, Client.ClientOptions {
  /** The folder in the bucket that holds the content. */
  readonly prefix?: string | undefined
  /** The conditions that the server enforces, if you know. By default the adapter tries them out when it starts. */
  readonly conditions?: { readonly [Name in keyof Probe.Support]?: boolean | undefined } | undefined
  /** The bytes in each part of a large stream. 8 MiB by default. */
  readonly partSize?: number | undefined
}

const text = (expected: string, test: (value: string) => boolean): Options.Rule => ({
  expected,
  test: (value) => typeof value === "string" && test(value)
})

/** The rules for the options. */
export const rules: Options.Rules<S3Options> = {
  ...CommonOptions.rules,
  bucket: Options.required(text("a bucket's name", (name) => /^\w[\w.-]*$/.test(name))),
  endpoint: {
    expected: "an http or https URL with no user, query or fragment",
    test: (url) => /^https?:\/\/[^@?#]+$/.test(String(url)) && URL.canParse(String(url))
  },
  region: text("a region such as eu-west-1", (name) => /^[\w-]+$/.test(name)),
  // A URL cannot hold a dot segment, so the request would be for a key outside the prefix.
  prefix: text(
    'a path with no "." or ".." segment',
    (path) => !/(?:^|\/)\.\.?(?:\/|$)|[\p{Cc}\p{Surrogate}]/u.test(path)
  ),
  credentials: Options.either(
    { expected: "{ accessKeyId, secretAccessKey, sessionToken? }", test: Client.isCredentials },
    Options.callback
  ),
  forcePathStyle: Options.boolean,
  retryOptions: Options.nested({ maxRetries: Options.count, retryDelay: Options.duration }),
  fetch: Options.callback,
  conditions: Options.nested({ writes: Options.boolean, deletes: Options.boolean, unquoted: Options.boolean }),
  partSize: {
    expected: "a number of bytes from 5 MiB to 1 GiB",
    test: (size) => Number.isInteger(size) && Number(size) >= Multipart.minPartBytes && Number(size) <= 2 ** 30
  }
}

const told = ({ conditions = {} }: Pick<S3Options, "conditions">): Probe.Support => ({
  writes: conditions.writes ?? false,
  deletes: conditions.deletes ?? false,
  unquoted: conditions.unquoted ?? false
})

const traits = ({ deletes, writes }: Probe.Support): Traits => ({
  name: "S3",
  schemes: ["s3"],
  latency: "network",
  capabilities: [
    ...(["streams", "persistence", "files"] as const),
    ...(writes ? (["conditionalWrites"] as const) : []),
    ...(deletes ? (["conditionalDeletes"] as const) : [])
  ]
})

/** What the adapter can do with these options. Conditions that it has yet to try out are not among them. */
export const describe = (options: S3Options): Description => ContentAdapter.describe(traits(told(options)), options)

const driver = (options: S3Options): Effect.Effect<Driver, ContentError> =>
  Effect.gen(function* () {
    const { conditions, partSize = 8 * 1024 * 1024 } = yield* Options.check("S3Adapter", options, rules)
    const { constraints } = describe(options)
    const prefix = (options.prefix ?? "").replace(/^\/+/, "").replace(/[^/]$/, "$&/")
    const client = Client.make(options)
    // A reply to HEAD cannot tell a missing bucket from a missing object, so a wrong name or key has to show here.
    yield* client.send({ method: "GET", query: { "list-type": "2", "max-keys": "1", prefix } }).pipe(
      Effect.flatMap(({ text }) => Reads.keysOf(text)),
      Effect.catchIf(
        ({ context }) => context.code === "AccessDenied",
        () => Effect.void
      )
    )
    const mayProbe = conditions === undefined && !constraints.readOnly && options.credentials !== undefined
    const support = mayProbe ? yield* Probe.conditions(client, prefix) : told(options)
    const reads = Reads.make(client, prefix, constraints)
    const { download: _download, fields: _fields, head: _head, ...reading } = reads
    return {
      ...traits(support),
      ...reading,
      ...Writes.make(client, reads, { prefix, partSize, support, constraints })
    }
  })

/** Checks that the bucket is there, and finds out which conditions its server enforces. */
export const layer = (options: S3Options): Layer.Layer<ContentAdapter.ContentAdapter, ContentError> =>
  ContentAdapter.layer(driver(options), options)
