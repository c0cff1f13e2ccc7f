// A Cloudflare Worker. It needs no Node compatibility flag.
import * as Effect from "effect/Effect"
import { EdgeContent } from "rex-content"
import { program } from "./program.js"

export default {
  fetch: async () => Response.json(await Effect.runPromise(Effect.provide(program, EdgeContent.layer())))
}
