import * as Effect from "effect/Effect"
import * as Eithers from "../../internal/Eithers.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Failure from "../../model/Failure.js"
import * as Pattern from "../../model/Pattern.js"
import type { BrokenReference } from "../../plugins/references/References.js"
import * as Command from "../Command.js"
import * as LinkFaults from "../LinkFaults.js"
import * as Output from "../Output.js"
import * as Stores from "../Stores.js"

const describe = (link: BrokenReference): string =>
  Output.oneLine(`${Output.place(link.uri, link.line)}: ${LinkFaults.explain(link)}`)

const section = (title: string, lines: ReadonlyArray<string>): ReadonlyArray<string> => [
  `${title} (${lines.length})`,
  ...lines.map((line) => `  ${line}`)
]

/** `rex links`. */
export const command: Command.Command = Command.make({
  arguments: "[uri]",
  flags: {
    broken: { help: "List the links that lead nowhere. The argument is then a glob" },
    orphans: { help: "List the entries that nothing links to. The argument is then a glob" },
    anchors: { help: "Also count a link as broken if its page has no such heading or id" }
  },
  examples: ["rex links posts/hello.md", "rex links --broken --anchors", "rex links --orphans 'images/**'"],
  run: ([uri], flags) =>
    Effect.gen(function* () {
      const { anchors } = flags
      if (flags.orphans && (flags.broken || anchors)) {
        return yield* Failure.badArgument(
          "--orphans does not go with --broken or --anchors. Run one and then the other."
        )
      }
      const store = yield* Stores.open(flags)
      const links = yield* LinkFaults.open(store)
      const brokenIn = (pattern?: string) => LinkFaults.reading(links.getBrokenReferences(pattern, { anchors }))
      if (flags.orphans) {
        const orphans = yield* LinkFaults.reading(links.getOrphans(uri))
        return yield* Output.result(flags, orphans, () => orphans)
      }
      if (flags.broken) {
        const broken = yield* brokenIn(uri)
        return yield* Output.result(flags, broken, () => broken.map(describe))
      }
      if (uri === undefined) {
        const broken = yield* brokenIn()
        const orphans = yield* links.getOrphans()
        return yield* Output.result(flags, { broken, orphans }, () => [
          ...section("Broken links", broken.map(describe)),
          ...section("Orphans", orphans)
        ])
      }

      const path = yield* Eithers.toEffect(ContentUri.parse(uri))
      const backlinks = yield* LinkFaults.reading(links.getBacklinks(uri))
      // Pages may link to an entry that has yet to be written.
      const isWanted = backlinks.length > 0 && !(yield* store.exists(uri))
      if (isWanted) Output.note(`There is no entry "${path}".`)
      const references = isWanted ? [] : yield* links.getReferences(uri)
      const broken = isWanted ? [] : yield* brokenIn(Pattern.literal(path))
      yield* Output.result(flags, { uri: ContentUri.format(path), references, backlinks, broken }, () => [
        ...section("Links to", references),
        ...section("Linked from", backlinks),
        ...(broken.length > 0 ? section("Broken links", broken.map(describe)) : [])
      ])
    })
})
