import { expect, it } from "vitest"
import * as Rex from "../../src/promise.js"
import { seed } from "../support/laws.js"
import { planOf, show } from "./plan.js"
import { shrink, simulate } from "./simulate.js"

it("random stacks lose no acknowledged or hand-written text", async () => {
  const seen = new Set()
  const first = Math.abs(seed() % 1_000_000)
  for (let each = first; each < first + 200; each++) {
    const { done, fault } = await simulate(Rex, planOf(each))
    if (fault) {
      const smallest = await shrink(Rex, planOf(each), fault)
      expect.fail(`Seed ${each}: ${smallest.fault.message}\n${show(smallest.plan)}`)
    }
    for (const type of done) seen.add(type)
  }
  // A library that refused everything would lose nothing.
  const changes = ["write", "update", "move", "copy", "delete", "deleteFolder", "transaction", "sync"]
  expect([...seen]).toEqual(expect.arrayContaining([...changes, "push", "discard", "hand", "link", "outage"]))
})
