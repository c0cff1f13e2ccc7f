/**
 * The simulation itself: it is quiet where nothing is lost, and notices a library that loses text.
 */
import { expect, it } from "vitest"
import * as Rex from "../../src/promise.js"
import { planOf } from "./plan.js"
import { shrink, simulate } from "./simulate.js"

const plain = ["fallback", "mirror", "offline", "caseless", "link", "sync"]

const firstFault = async (rex, count) => {
  for (let seed = 1; seed <= count; seed++) {
    const plan = planOf(seed, plain)
    const { fault } = await simulate(rex, plan)
    if (fault) return shrink(rex, plan, fault)
  }
}

/** The library, with a store whose calls are replaced. Only the stack's main store is given `middleware`. */
const broken = (change) => ({
  ...Rex,
  createContentRegistry: () => undefined,
  createContentStore: (options) => {
    const store = Rex.createContentStore(options)
    return options.middleware ? { ...store, ...change(store) } : store
  }
})

it("raises no alarm on stacks with one back end", async () => {
  expect(await firstFault(Rex, 40)).toBeUndefined()
})

it.each([
  ["write", "acknowledges what it has not stored", () => async () => ({})],
  ["move", "only deletes", (store) => (from) => store.delete(from)],
  ["update", "drops the old text", (store) => (uri, edit) => store.update(uri, (it) => edit({ ...it, data: "" }))]
])("finds and shrinks a broken %s that %s", async (type, _, replace) => {
  const { fault, plan } = await firstFault(
    broken((store) => ({ [type]: replace(store) })),
    100
  )
  expect(fault.kind).toBe("lost")
  expect(plan.steps.at(-1).type).toBe(type)
  expect(plan.steps.length).toBeLessThanOrEqual(3)
})
