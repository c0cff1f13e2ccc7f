import * as fc from "fast-check"
import { expect, it } from "vitest"
import * as Lru from "../../src/internal/Lru.js"

it("drops the least recently used entry, and keeps the newest whatever its size", () => {
  const cache = Lru.make<number>({ maxItems: 2, maxSize: 10 })
  cache.set("a", 1)
  cache.set("b", 2)
  cache.get("a")
  cache.set("c", 3, 5)
  expect(["a", "b", "c"].map(cache.get)).toEqual([1, undefined, 3])
  cache.set("d", 4, 11)
  expect(["a", "c", "d"].map(cache.get)).toEqual([undefined, undefined, 4])
})

it("agrees with a list that is kept in order of use", () => {
  const action = fc.constantFrom("get", "get", "set", "set", "set", "delete", "clear")
  fc.assert(
    fc.property(fc.array(fc.tuple(action, fc.constantFrom(..."abcde"), fc.nat(9)), { size: "medium" }), (calls) => {
      const cache = Lru.make<number>({ maxItems: 3, maxSize: 12 })
      let list: Array<[string, number]> = []
      for (const [name, key, size] of calls) {
        const found = list.find(([each]) => each === key)
        list = name === "clear" ? [] : list.filter((each) => each !== found)
        if (name === "get" && found) list.push(found)
        if (name === "set") list.push([key, size])
        while (list.length > 3 || list.reduce((sum, [, each]) => sum + each, 0) > 12) list.shift()
        expect(cache[name](key, size, size)).toBe(name === "get" ? found?.[1] : undefined)
      }
    })
  )
})
