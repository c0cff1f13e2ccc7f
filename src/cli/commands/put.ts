import { createReadStream } from "node:fs"
import * as Effect from "effect/Effect"
import * as WebStreams from "../../promise/WebStreams.js"
import * as Command from "../Command.js"
import * as Editing from "../Editing.js"
import * as Output from "../Output.js"

// The file is opened on the first read, so that a missing file fails the stream and not the process.
async function* contents(file: string): AsyncIterable<Uint8Array> {
  yield* file === "-" ? process.stdin : createReadStream(file)
}

/** `rex put`. */
export const command: Command.Command = Command.make({
  arguments: "<uri> [file]",
  flags: {
    type: { value: "TYPE", help: "The content type, if the name does not imply it" },
    "no-overwrite": { help: "Fail if the entry exists" },
    ...Editing.conditional,
    ...Editing.flags
  },
  examples: ["rex put images/logo.png ~/Downloads/logo.png", "rex cat a.md | sed s/old/new/ | rex put a.md"],
  run: ([uri = "", file = "-"], flags) =>
    Effect.gen(function* () {
      const store = yield* Editing.open(flags, { writes: true, creates: true })
      if (file === "-" && process.stdin.isTTY) Output.note("Reading from the terminal. End with Ctrl-D.")
      const receipt = yield* store.writeStream(uri, WebStreams.fromSource(contents(file)), {
        contentType: flags.type,
        failIfExists: flags["no-overwrite"],
        ifRevision: flags["if-revision"]
      })
      yield* Output.result(flags, receipt, () => `Wrote ${receipt.uri}`)
    })
})
