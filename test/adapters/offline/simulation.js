/**
 * Three clients edit three entries through a network that drops requests and loses replies, and crash between any two
 * local writes. Every edit puts a token of its own into one cell (a field or a line), so its fate can be traced.
 * It takes the library as an argument, so that the suite runs it on src/ and the soak on dist/.
 */
import assert from "node:assert/strict"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Layer from "effect/Layer"
import * as Scope from "effect/Scope"

const uris = ["a.md", "b.md", "c/d.txt"]
const steps = 30

export const generator = (seed) => {
  let state = Math.imul(seed, 0x9e3779b1)
  return () => {
    state = (state + 0x6d2b79f5) | 0
    let mixed = Math.imul(state ^ (state >>> 15), state | 1)
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61)
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32
  }
}

const plain = (entry) => entry && { data: entry.data, contentType: entry.contentType, metadata: entry.metadata }
const tokensIn = (content) => JSON.stringify(plain(content) ?? null).match(/@\d+/g) ?? []

/** Runs one seed, and throws if a promise is broken. Gives counts of what happened. */
export const simulate = ({ ContentAdapter, ContentAdapterError, MemoryAdapter, Offline, OfflineAdapter }, seed) => {
  const random = generator(seed)
  const pick = (items) => items[Math.floor(random() * items.length)]
  // With cells of their own and no deletes, the clients' edits never overlap, so any conflict would be a false one.
  const isDisjoint = seed % 3 === 0
  const remembersKeys = seed % 2 === 0
  const counts = { edits: 0, dropped: 0, lost: 0, crashes: 0, restarts: 0, conflicts: 0 }
  const acknowledged = new Set()
  const superseded = new Set()
  let issued = 0
  let isCalm = true

  const token = () => `@${++issued}`
  const created = () => ({
    data: [0, 1, 2].map((cell) => `${cell}=${token()}\nend ${cell}\n`).join(""),
    contentType: "text/markdown",
    metadata: { f0: token(), deep: { f1: token(), f2: token() } }
  })
  const edited = (before, cell) => {
    const { data, metadata, contentType } = structuredClone(plain(before))
    const line = new RegExp(`^${cell}=.*`, "m")
    const kind = random()
    if (kind < 0.4) return { contentType, metadata, data: data.replace(line, `${cell}=${token()}`) }
    if (kind < 0.6) return { contentType, metadata, data: data.replace(`end ${cell}`, `+${token()}\nend ${cell}`) }
    Object.assign(cell === 0 ? metadata : metadata.deep, { [`f${cell}`]: token() })
    return { contentType, metadata, data }
  }
  const acknowledge = (seen, after) => {
    const kept = tokensIn(after)
    for (const each of kept) acknowledged.add(each)
    for (const each of seen.flatMap(tokensIn)) if (!kept.includes(each)) superseded.add(each)
    counts.edits++
  }

  const failure = (message) => Effect.fail(new ContentAdapterError({ retryable: true, message }))
  const start = (layer) => Effect.map(Layer.build(layer), (built) => Context.get(built, ContentAdapter.ContentAdapter))
  const orNull = Effect.catchTag("ContentNotFoundError", () => Effect.succeed(null))
  const conditional = ["conditionalWrites", "conditionalDeletes"]

  return Effect.gen(function* () {
    const server = yield* start(MemoryAdapter.layer())
    for (const uri of uris) yield* server.write(uri, created(), {})
    const outcomes = new Map()
    const clients = []

    /** While a call is on its way, anyone may act: its own user too. */
    const meanwhile = Effect.suspend(() => (!isCalm && random() < 0.15 ? act(pick(clients), true) : Effect.void))
    const over = (call, key) =>
      Effect.gen(function* () {
        yield* meanwhile
        if (!isCalm && random() < 0.1) return yield* failure(`Request ${++counts.dropped} was dropped.`)
        const result = outcomes.has(key) ? outcomes.get(key) : yield* call
        if (remembersKeys && key !== undefined) outcomes.set(key, result)
        yield* meanwhile
        if (!isCalm && random() < (key ? 0.3 : 0.05)) return yield* failure(`Reply ${++counts.lost} was lost.`)
        return result
      })
    const network = ContentAdapter.layer(
      Effect.succeed({
        name: "Network",
        latency: "memory",
        capabilities: conditional,
        read: (uri, options) => over(server.read(uri, options)),
        list: (folder, options) => over(server.list(folder, options)),
        scan: server.scan,
        write: (uri, content, options) => {
          assert(options.ifRevision !== undefined || options.failIfExists, "a write had no condition")
          return over(server.write(uri, content, options), options.idempotencyKey)
        },
        delete: (uri, options) => {
          assert(options.ifRevision !== undefined, "a delete had no condition")
          return over(server.delete(uri, options), options.idempotencyKey)
        }
      })
    )

    const open = (client) =>
      Effect.gen(function* () {
        if (client.scope) yield* Scope.close(client.scope, Exit.void)
        Object.assign(client, { scope: yield* Scope.make(), fuse: Number.POSITIVE_INFINITY })
        const mortal =
          (call) =>
          (...given) =>
            Effect.suspend(() => (--client.fuse < 0 ? failure("Crashed.") : call(...given)))
        const { read, list, scan, stat, write, transact } = client.disk
        const local = ContentAdapter.layer(
          Effect.succeed({
            ...{ name: "Disk", read, list, scan, stat, write: mortal(write), delete: mortal(client.disk.delete) },
            capabilities: client.isAtomic ? [...conditional, "transactions"] : conditional,
            transact: client.isAtomic ? mortal(transact) : undefined
          })
        )
        client.adapter = yield* Scope.extend(
          start(OfflineAdapter.layer({ local, remote: network, autoSync: false })),
          client.scope
        )
        client.offline = Context.get(client.adapter.services, Offline.Offline)
      })

    /** Makes a change. One that a crash cut short counts if it is there after the restart. */
    const change = (client, uri, seen, after, call) =>
      Effect.gen(function* () {
        if (yield* Effect.isSuccess(call)) return acknowledge(seen, after)
        if (client.fuse >= 0) return
        const now = yield* orNull(client.disk.read(uri, {}))
        if (JSON.stringify(plain(now)) === JSON.stringify(after)) acknowledge(seen, after)
      })

    const edit = (client) =>
      Effect.gen(function* () {
        const uri = pick(uris)
        const before = yield* orNull(client.adapter.read(uri, {}))
        const condition = before ? { ifRevision: before.revision } : { failIfExists: true }
        const after = !before
          ? created()
          : !isDisjoint && random() < 0.15
            ? null
            : edited(before, isDisjoint ? client.index : pick([0, 1, 2]))
        const call = after
          ? client.adapter.write(uri, structuredClone(after), condition)
          : client.adapter.delete(uri, condition)
        yield* change(client, uri, [before], after, call)
      })

    const resolve = (client) =>
      Effect.gen(function* () {
        for (const { uri } of (yield* client.offline.status).conflicts) {
          const { local, remote } = (yield* client.offline.status).conflicts.find((each) => each.uri === uri)
          const choice = pick([local, remote])
          assert(!isDisjoint, `a false conflict at ${uri}: ${JSON.stringify({ local, remote })}`)
          counts.conflicts++
          yield* change(client, uri, [local, remote], choice, client.offline.resolve(uri, choice))
        }
      })

    const sync = (client) =>
      Effect.suspend(() => {
        if (client.isSyncing) return Effect.void
        client.isSyncing = true
        return Effect.ensuring(
          client.offline.sync,
          Effect.sync(() => Object.assign(client, { isSyncing: false }))
        )
      })

    const act = (client, isNested) =>
      Effect.gen(function* () {
        const kind = random()
        if (!isNested && random() < 0.12) client.fuse = Math.floor(random() * 8)
        const action = kind < 0.5 ? edit : kind < 0.88 ? sync : kind < 0.95 || isNested ? resolve : open
        if (action === open) counts.restarts++
        yield* Effect.catchTag(action(client), "ContentAdapterError", () => Effect.void)
        if (isNested) return
        if (client.fuse < 0) {
          counts.crashes++
          yield* open(client)
        }
        client.fuse = Number.POSITIVE_INFINITY
      })

    for (const index of [0, 1, 2]) {
      const client = { index, disk: yield* start(MemoryAdapter.layer()), isAtomic: random() < 0.5 }
      clients.push(client)
      yield* open(client)
      yield* Effect.addFinalizer(() => Scope.close(client.scope, Exit.void))
      if (random() < 0.7) yield* sync(client)
    }
    isCalm = false
    for (let step = 0; step < steps; step++) yield* act(pick(clients), false)
    isCalm = true

    const contents = (adapter) => Effect.forEach(uris, (uri) => Effect.map(orNull(adapter.read(uri, {})), plain))
    for (let round = 0; ; round++) {
      assert(round < 20, "the clients did not settle")
      const statuses = yield* Effect.forEach(clients, sync)
      const landed = (yield* contents(server)).flatMap(tokensIn)
      const held = statuses.flatMap(({ conflicts }) => conflicts.flatMap(({ local }) => tokensIn(local)))
      assert.equal(new Set(landed).size, landed.length, "an edit was applied twice")
      for (const each of acknowledged) {
        assert(landed.includes(each) || superseded.has(each) || held.includes(each), `the edit ${each} was lost`)
      }
      for (const { failed, pending } of statuses) assert.deepEqual({ failed, pending }, { failed: [], pending: 0 })
      if (statuses.every(({ conflicts }) => conflicts.length === 0)) break
      yield* Effect.forEach(clients, resolve)
    }
    for (const client of clients) {
      yield* sync(client)
      assert.deepEqual(yield* contents(client.adapter), yield* contents(server), "a client differs from the server")
      assert.deepEqual((yield* client.adapter.list("", {})).toSorted(), (yield* server.list("", {})).toSorted())
    }
    return counts
  }).pipe(Effect.scoped, Effect.runPromise)
}
