import * as Effect from "effect/Effect"
import { expect, test } from "vitest"
import * as OwnFields from "../../src/cli/OwnFields.js"
import * as Stores from "../../src/cli/Stores.js"
import { folderWith } from "../support/stores.js"

test.each([
  [undefined, "d.md/b.json"],
  ["**/*.{md,json}", "d.md/b.json"],
  ["**/*.js?n", "d.md/b.json"],
  ["d.md", "d.md/b.json"],
  ["**/*.{md,mdx}", undefined]
])("the pattern %s has the unread data file %s", async (pattern, expected) => {
  const store = folderWith({ "a.md": "", "d.md/b.json": '{ "title": "B" }' })
  const found = Effect.flatMap(Stores.open({ store }, { settings: {} }), (opened) =>
    OwnFields.findUnread(opened, pattern)
  )
  expect(await Effect.runPromise(Effect.scoped(found))).toBe(expected)
})
