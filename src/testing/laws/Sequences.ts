/**
 * Any sequence of commands leaves an adapter as it would leave a `Map`.
 */
import * as Effect from "effect/Effect"
import * as FastCheck from "effect/FastCheck"
import type { Content, Receipt } from "../../model/Content.js"
import type { ContentError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import type { Store } from "../../store/Store.js"
import { type Check, fails, forAll, gives, type Law, same, stores } from "../Law.js"
import * as Samples from "../Samples.js"

type Condition = "none" | "absent" | "current" | "stale"

type Command = { readonly name: string } & (
  | { readonly type: "write"; readonly content: Content; readonly condition: Condition }
  | { readonly type: "delete"; readonly condition: Exclude<Condition, "absent"> }
  | { readonly type: "copy" | "move"; readonly to: string }
  | { readonly type: "read" }
)

type Model = Map<string, { readonly content: Content; readonly revision: string }>

const names = ["a.md", "b.txt", "dir/a.md", "dir/sub/c"]

const commands = ({ capabilities }: Store): FastCheck.Arbitrary<Array<Command>> => {
  const { constant, constantFrom, record } = FastCheck
  const name = constantFrom(...names)
  const write = record({
    type: constant("write" as const),
    name,
    content: Samples.content(),
    condition: capabilities.conditionalWrites
      ? constantFrom<Condition>("none", "none", "absent", "current", "stale")
      : constant<Condition>("none")
  })
  const remove = record({
    type: constant("delete" as const),
    name,
    condition: capabilities.conditionalDeletes
      ? constantFrom("none" as const, "current" as const, "stale" as const)
      : constant("none" as const)
  })
  const transfer = record({ type: constantFrom("copy" as const, "move" as const), name, to: name })
  const read = record({ type: constant("read" as const), name })
  const command = FastCheck.oneof(write, write, remove, transfer, read)
  return FastCheck.array(command, { maxLength: 12, size: "max" })
}

const perform = (store: Store, model: Model, folder: string, outdated: string, command: Command): Check =>
  Effect.gen(function* () {
    const uri = `${folder}/${command.name}`
    const known = model.get(uri)
    const record = (content: Content, change: Effect.Effect<Receipt, ContentError>): Check =>
      Effect.map(change, ({ revision, uri }) => void model.set(uri, { content, revision }))

    if (command.type === "read") {
      yield* stores(store, uri, known?.content)
      yield* gives(`exists("${uri}")`, store.exists(uri), known !== undefined)
      if (known) yield* same(`The revision of "${uri}"`, (yield* store.stat(uri)).revision, known.revision)
    } else if (command.type === "write" || command.type === "delete") {
      const { condition } = command
      const ifRevision = { none: undefined, absent: undefined, current: known?.revision, stale: outdated }[condition]
      const change =
        command.type === "write"
          ? store.write(uri, command.content, { ifRevision, failIfExists: condition === "absent" })
          : Effect.as(store.delete(uri, { ifRevision }), { uri, revision: "" })
      if (condition === "stale" || (condition === "absent" && known)) {
        yield* fails(`A ${command.type} of "${uri}" on a false condition`, change, "ContentConflictError")
      } else if (command.type === "write") yield* record(command.content, change)
      else yield* Effect.map(change, () => model.delete(uri))
    } else if (command.to !== command.name) {
      const options = { overwrite: true, atomic: store.capabilities.move }
      const change = store[command.type](uri, `${folder}/${command.to}`, options)
      if (known === undefined) return yield* fails(`A ${command.type} of nothing`, change, "ContentNotFoundError")
      yield* record(known.content, change)
      if (command.type === "move") model.delete(uri)
    }
  })

/** Random commands against a model. */
export const model: Law = {
  statement: "any sequence of commands has the results that it has on a Map",
  needs: ["write", "delete"],
  check: (bench) =>
    Effect.gen(function* () {
      const { store } = bench
      // A real revision, since a back end may refuse one that it cannot parse. No generated content is this long.
      const { revision: outdated } = yield* store.write("other.txt", { data: "The revision of another entry" })
      yield* forAll(bench, commands(store), (sequence, folder) =>
        Effect.gen(function* () {
          const expected: Model = new Map()
          for (const command of sequence) yield* perform(store, expected, folder, outdated, command)
          yield* gives("The list", store.list(`${folder}/**`), Array.from(expected.keys()).sort(ContentUri.compare))
          for (const name of names) yield* perform(store, expected, folder, outdated, { type: "read", name })
        })
      )
    })
}
