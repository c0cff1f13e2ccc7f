/**
 * The S3 adapter's options, and their validation.
 */
import * as Options from "../../internal/Options.js"
import * as CommonOptions from "../common/CommonOptions.js"
import * as Client from "./Client.js"
import * as Multipart from "./Multipart.js"
import * as ObjectSettings from "./ObjectSettings.js"
import type * as Probe from "./Probe.js"

/** The S3 adapter's options. */
export interface S3Options extends CommonOptions.CommonOptions, Client.ClientOptions {
  /** The folder in the bucket that holds the content. */
  readonly prefix?: string | undefined
  /** The conditions that the server enforces, if you know. By default the adapter probes for them. */
  readonly conditions?: { readonly [Name in keyof Probe.Support]?: boolean | undefined } | undefined
  /** Headers for new objects, such as `x-amz-server-side-encryption` or `Cache-Control`. Other objects keep their own. */
  readonly headers?: Readonly<Record<string, string>> | undefined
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
  headers: ObjectSettings.rule,
  partSize: {
    expected: "a number of bytes from 5 MiB to 1 GiB",
    test: (size) => Number.isInteger(size) && Number(size) >= Multipart.minPartBytes && Number(size) <= 2 ** 30
  }
}
