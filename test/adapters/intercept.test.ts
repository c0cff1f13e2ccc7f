import { expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import * as ContentAdapter from "../../src/adapters/ContentAdapter.js"
import { intercept, toPlain } from "../../src/adapters/intercept.js"
import * as Failure from "../../src/model/Failure.js"
import { plain } from "../support/backends.js"

/** A driver whose members are all on its prototype, and need `this`. */
class MapDriver {
  readonly #entries = new Map()
  #emit?: (signal) => void
  get name() {
    return "Map"
  }
  get exclusive() {
    return true
  }
  read(uri) {
    return Effect.suspend(() =>
      this.#entries.has(uri) ? Effect.succeed(this.#entries.get(uri)) : Effect.fail(Failure.notFound(uri))
    )
  }
  write(uri, content) {
    return Effect.sync(() => {
      this.#entries.set(uri, { ...content, uri, revision: content.data, size: 1, updatedAt: new Date(0) })
      this.#emit?.({ type: "update", uri })
      return { revision: content.data, created: true }
    })
  }
  delete(uri) {
    return Effect.sync(() => this.#entries.delete(uri))
  }
  list() {
    return Effect.sync(() => [...this.#entries.keys()])
  }
  readStream(uri) {
    return Stream.make(this.#entries.get(uri).data)
  }
  watch(emit) {
    return Effect.sync(() => {
      this.#emit = emit
    })
  }
}

it.effect("hands every call to the function as data, and adds no method", () =>
  Effect.gen(function* () {
    const seen: Array<string> = []
    const driver = intercept(new MapDriver(), (call, next) => {
      seen.push(`${call.type} ${call.uri}`)
      return next({ ...call, uri: `in/${call.uri}` })
    })
    yield* driver.write("a", plain("A"), {})
    expect([...(yield* Stream.runCollect(driver.readStream("a", {})))]).toEqual(["A"])
    expect(yield* driver.list("", {})).toEqual(["in/a"])
    expect(seen).toEqual(["write a", "readStream a", "list "])
    expect([driver.name, driver.move, driver.quota]).toEqual(["Map", undefined, undefined])
  })
)

it.effect("leaves the other types of call alone", () =>
  Effect.gen(function* () {
    const driver = intercept(toPlain(new MapDriver()), () => Effect.fail(Failure.badArgument("No.")), ["delete"])
    yield* driver.write("a", plain("A"), {})
    expect((yield* Effect.flip(driver.delete("a", {}))).message).toBe("No.")
  })
)

for (const options of [{}, { basePath: "in", caseSensitive: false, concurrency: 1, afterWrite: () => {} }]) {
  it.scoped(`completes a class instance with the options ${Object.keys(options)}`, () =>
    Effect.gen(function* () {
      const adapter = yield* ContentAdapter.make(new MapDriver(), options)
      const heard: Array<string> = []
      yield* adapter.subscribe(({ uri }) => heard.push(uri))
      yield* adapter.write("a", plain("A"), { failIfExists: true })
      expect([(yield* adapter.stat("a", {})).revision, yield* adapter.list("", {}), heard]).toEqual(["A", ["a"], ["a"]])
      expect(yield* adapter.delete("a", { ifRevision: "A" })).toBe(true)
    })
  )
}
