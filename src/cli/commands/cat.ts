import * as Effect from "effect/Effect"
import * as Command from "../Command.js"
import * as Output from "../Output.js"
import * as Stores from "../Stores.js"

/** `rex cat`. */
export const command: Command.Command = Command.make({
  arguments: "<uri>",
  flags: {},
  examples: ["rex cat posts/hello.md", "rex cat logo.png > copy.png", "rex cat posts/hello.md --json"],
  run: ([uri = ""], flags) =>
    Effect.gen(function* () {
      const store = yield* Stores.open(flags)
      if (!flags.json) return yield* Output.file(store.readStream(uri))
      const { data, ...entry } = yield* store.read(uri)
      const body =
        typeof data === "string" ? { data } : { data: Buffer.from(data).toString("base64"), encoding: "base64" }
      yield* Output.json({ ...entry, ...body })
    })
})
