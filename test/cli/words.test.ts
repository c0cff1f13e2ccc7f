import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import { expect, test } from "vitest"
import * as Command from "../../src/cli/Command.js"
import * as Expressions from "../../src/cli/Expressions.js"
import * as Output from "../../src/cli/Output.js"
import { storeWith } from "../support/stores.js"

test.each([
  ["1.10", "1.10"],
  ["-5", -5],
  ["[a, 'b c']", ["a", "b c"]],
  ["{a: 1}", { a: 1 }],
  ['"[WIP] #3"', "[WIP] #3"]
])("the value %s", (text, value) => {
  expect(Either.getOrThrow(Expressions.value(text))).toEqual(value)
})

test.each(["[WIP] #3", '"Hi" # there', '"Soup": "a guide"', "[a], [b]", "[a],", "[Draft] Soup", "[a]] #]"])(
  "the value %s is refused, and not cut short",
  (text) => {
    expect(Either.getOrThrow(Either.flip(Expressions.value(text))).message).toContain("not a whole list")
  }
)

test.each([
  ["title~=2031", ["a.md"]],
  ["title~=2031-01-01", ["a.md"]],
  ["title=1984", ["b.md"]],
  ["title!=1984", ["a.md"]],
  ["price=2.50", ["a.md"]],
  ["price>2.50", ["b.md"]],
  ["tags~=7", ["a.md", "b.md"]],
  ['tags~="7"', ["b.md"]]
])("the condition %s finds %j", async (condition, uris) => {
  const store = storeWith({
    "a.md": { data: "", metadata: { title: "Plans for 2031-01-01", price: 2.5, tags: [7] } },
    "b.md": { data: "", metadata: { title: "1984", price: 10, tags: ["7"] } }
  })
  const { entries } = await store.query({ metadata: Either.getOrThrow(Expressions.filter([condition])) })
  expect(entries.map(({ uri }) => uri)).toEqual(uris)
})

test("a negative number is no flag, and a flag that takes one value is not given two", async () => {
  const calls = []
  const { parse } = Command.make({
    arguments: "<word>",
    flags: { one: { value: "A", help: "" } },
    examples: [],
    run: (args, flags) => Effect.sync(() => void calls.push([args, flags]))
  })
  await Effect.runPromise(Effect.scoped(Either.getOrThrow(parse(["-5", "--one", "-.5"]))))
  expect(calls).toEqual([[["-5"], { one: "-.5" }]])
  expect(Either.getOrThrow(Either.flip(parse(["x", "--one=a", "--one=b"]))).message).toBe("--one is given twice.")
})

test("a megabyte of spaces can be shown", () => {
  const gap = " ".repeat(1_000_000)
  expect(Output.oneLine(`a${gap}b \n c`)).toBe(`a${gap}b c`)
})
