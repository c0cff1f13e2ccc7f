import * as Effect from "effect/Effect"
import * as IndexingPlugin from "../../plugins/indexing/IndexingPlugin.js"
import { Search } from "../../plugins/search/Search.js"
import * as SearchPlugin from "../../plugins/search/SearchPlugin.js"
import * as Plugin from "../../registry/Plugin.js"
import * as Bulk from "../bulk/Bulk.js"
import * as Command from "../Command.js"
import * as Expressions from "../Expressions.js"
import * as Output from "../Output.js"
import * as Stores from "../Stores.js"

/** `rex search`. */
export const command: Command.Command = Command.make({
  arguments: "<words...>",
  flags: {
    pattern: { value: "GLOB", help: "Only entries that match" },
    where: Expressions.where,
    limit: { short: "n", value: "N", help: "Show this many at most (20 by default)" }
  },
  examples: ["rex search content layer", "rex search café --pattern 'posts/**' --where draft!=true"],
  run: (words, flags) =>
    Effect.gen(function* () {
      const options = { pattern: flags.pattern, metadata: yield* Expressions.filter(flags.where), limit: flags.limit }
      const store = yield* Plugin.install(yield* Bulk.offer(yield* Stores.open(flags)), [
        IndexingPlugin.make(),
        SearchPlugin.make()
      ])
      const { search } = yield* Stores.service(store, Search)
      const hits = yield* Output.during("Searching…", search(words.join(" "), options))
      yield* Output.result(flags, hits, () =>
        hits.length === 0
          ? "Nothing found."
          : Output.table(
              ["uri", "snippet"],
              hits.map(({ snippet, uri }) => [uri, snippet])
            )
      )
    })
})
