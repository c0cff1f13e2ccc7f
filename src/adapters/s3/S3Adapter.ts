/**
 * Content in a bucket of Amazon S3, or of any server with its API. It needs only `fetch` and Web Crypto.
 */
import type { HttpClient } from "@effect/platform/HttpClient"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Eithers from "../../internal/Eithers.js"
import * as Options from "../../internal/Options.js"
import type { Description } from "../../model/Capabilities.js"
import type { ContentError } from "../../model/ContentError.js"
import * as ContentAdapter from "../ContentAdapter.js"
import * as PlatformFetch from "../common/PlatformFetch.js"
import type { Driver, Traits } from "../Driver.js"
import * as Client from "./Client.js"
import * as Objects from "./Objects.js"
import * as Probe from "./Probe.js"
import * as Reads from "./Reads.js"
import { rules, type S3Options } from "./S3Options.js"
import * as Scan from "./Scan.js"
import * as Server from "./Server.js"
import * as Transport from "./Transport.js"
import * as Writes from "./Writes.js"

export type { Credentials } from "./Client.js"
export { rules, type S3Options }

const declaredSupport = ({ conditions = {} }: S3Options): Probe.Support => ({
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

/** What the adapter can do with these options. Conditions that it has yet to probe for are not among them. */
export const describe = (options: S3Options): Description =>
  ContentAdapter.describe(traits(declaredSupport(options)), options)

/** Names the server. Amazon's bucket names are the same in every region. */
const serverOf = ({ endpoint = "https://amazonaws.com" }: S3Options): string => {
  const { host, pathname } = new URL(endpoint)
  return /^s3[\w.-]*\.amazonaws\.com$/.test(host) ? "amazonaws.com" : host + pathname.replace(/\/$/, "")
}

/** Amazon documents these. They stand until a probe says otherwise. */
const amazon: Probe.Support = { writes: true, deletes: true, unquoted: false }

const absenceRemedy =
  'This server ignores If-Match if the object is gone, so a write could undo a concurrent delete. Upgrade it, or accept that with "conditions: { writes: true }", in a URL "conditions=writes".'

const driver = (options: S3Options, transport: Transport.Transport): Effect.Effect<Driver, ContentError> =>
  Effect.gen(function* () {
    const { conditions, headers, partSize = 8 * 1024 * 1024 } = options
    const { constraints } = describe(options)
    const prefix = (options.prefix ?? "").replace(/^\/+/, "").replace(/[^/]$/, "$&/")
    const client = Client.make(options, transport)
    const objects = Objects.make(client, prefix, constraints)
    yield* objects.checkBucket

    const isAmazon = serverOf(options) === "amazonaws.com"
    const mayProbe = conditions === undefined && !constraints.readOnly && options.credentials !== undefined
    const given = { conditions: mayProbe ? undefined : declaredSupport(options), sharesNames: isAmazon || undefined }
    const server = Server.make({ client, prefix, headers }, given)
    // A bucket with versions may keep what a probe writes for good, so there the probe waits for the first change.
    if (mayProbe && (yield* Probe.isUnversioned(client))) yield* server.conditions.get
    const known = server.conditions.known()

    const reads = Reads.make(objects, constraints)
    const { forget, scan } = Scan.make(objects, reads.stat)
    const settings = { prefix, partSize, headers, mayProbe, server, constraints, onChange: forget }
    return {
      ...traits(known ?? (isAmazon ? amazon : declaredSupport(options))),
      locations: [{ prefix: `s3://${serverOf(options)}/${options.bucket}/${prefix}` }],
      learnCapabilities: known
        ? undefined
        : Effect.map(server.conditions.get, (found) => traits(found).capabilities ?? []),
      triesConditions: () => server.conditions.known()?.ignoresAbsence === true,
      remedyFor: (capability) =>
        capability === "conditionalWrites" && server.conditions.known()?.ignoresAbsence ? absenceRemedy : undefined,
      ...reads,
      scan,
      ...Writes.make(client, objects, settings)
    }
  })

/** Checks that the bucket is there. It finds out which conditions the server enforces, by the first change at the latest. */
export const layer = (options: S3Options): Layer.Layer<ContentAdapter.ContentAdapter, ContentError> =>
  ContentAdapter.layer(
    Effect.flatMap(Eithers.toEffect(Options.check("S3Adapter", options, rules)), () =>
      driver(options, Transport.fromFetch(options.fetch))
    ),
    options
  )

/** Like `layer`, but every request goes through the program's `HttpClient`. */
export const layerFromClient = (
  options: Omit<S3Options, "fetch">
): Layer.Layer<ContentAdapter.ContentAdapter, ContentError, HttpClient> =>
  Layer.unwrapEffect(
    Effect.gen(function* () {
      const { fetch: _, ...ownRules } = rules
      yield* Eithers.toEffect(Options.check("S3Adapter.layerFromClient", options, ownRules))
      return ContentAdapter.layer(driver(options, Transport.fromClient(yield* PlatformFetch.make)), options)
    })
  )
