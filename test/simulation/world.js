/**
 * A plan's stack, built with the Promise API.
 */
import { existsSync, mkdtempSync, realpathSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { backEndOf, tokensIn } from "./backends.js"
import { nodesOf } from "./plan.js"

const scratch = realpathSync(existsSync("/dev/shm") ? "/dev/shm" : tmpdir())

/** Each node, with what the wrappers above it add to a URI. */
const locate = (node, store, prefix = "", suffix = "") => [
  { node, store, prefix, suffix, pathOf: (uri) => prefix + uri + suffix },
  ...(node.over ?? []).flatMap((inner) =>
    locate(
      inner,
      store,
      node.type === "basePath" ? `site/${prefix}` : prefix,
      suffix + (node.type === "gzip" ? ".gz" : "")
    )
  )
]

/** A step that meets an outage more often than this at one entry is retrying without end. */
const failureLimit = 50

const ignore = () => {}

/** Builds the back ends, and the stack over them. */
export const worldOf = (rex, plan) => {
  const directory = mkdtempSync(join(scratch, "rex-simulation-"))
  const located = Object.entries(plan.stores).flatMap(([store, node]) => locate(node, store))
  const outages = new Map()
  const failures = new Map()
  let isInspecting = false
  const backEnds = located
    .filter(({ node }) => node.id)
    .map((place) => {
      const isDown = (uri, isHitBy) => {
        if (isInspecting || !isHitBy(outages.get(place.node.id))) return false
        const key = `${uri} on ${place.node.id}`
        failures.set(key, (failures.get(key) ?? 0) + 1)
        if (failures.get(key) <= failureLimit) return true
        // Ending the outage lets the loop end.
        world.stalledAt = key
        return false
      }
      return { ...place, ...backEndOf(rex, place.node, directory, isDown) }
    })
  const backEnd = (id) => backEnds.find(({ node }) => node.id === id)

  const build = (node) => {
    const { id, over = [], type, ...options } = node
    if (id) return backEnd(id).open()
    const [first, second] = over.map(build)
    const makers = {
      fallback: () => rex.createFallbackAdapter([first, second], { ...options, onPartialFailure: ignore }),
      mirror: () => rex.createMirrorAdapter([first, second], { ...options, onPartialFailure: ignore }),
      cache: () => rex.createCacheAdapter(first, rex.createMemoryAdapter(), { maxAge: 3600 }),
      gzip: () =>
        rex.createTransformAdapter(first, {
          write: rex.compressContent,
          read: rex.decompressContent,
          uri: (uri) => `${uri}.gz`
        }),
      validation: () => rex.createValidationAdapter(first, { type: "object" }),
      hooks: () => rex.createTransformAdapter(first, { afterRead: (_uri, content) => content, afterWrite: ignore }),
      basePath: () => rex.createTransformAdapter(first, { basePath: "site" }),
      caseless: () => rex.createTransformAdapter(first, { caseSensitive: false }),
      offline: () => {
        const adapter = rex.createOfflineAdapter({ remote: first, local: second, autoSync: false })
        const { pathOf } = located.find((each) => each.node === node)
        const remote = nodesOf(over[0]).flatMap((each) => backEnd(each.id) ?? [])
        world.offline = { adapter, pathOf, remote, local: backEnd(over[1].id) }
        return adapter
      }
    }
    return makers[type]()
  }

  const start = () => {
    const middleware = plan.middleware.map((name) => rex[name]())
    world.stores = {
      main: rex.createContentStore({ adapter: build(plan.stores.main), middleware }),
      ...(plan.stores.other && { other: rex.createContentStore({ adapter: build(plan.stores.other) }) })
    }
    world.registry = plan.registry ? rex.createContentRegistry({ stores: world.stores }) : undefined
  }
  const stop = async () => {
    await world.registry?.dispose()
    for (const store of Object.values(world.stores)) await store.dispose()
  }

  const world = {
    ...{ directory, backEnds, backEnd, outages, failures },
    /** Runs something that no outage touches. */
    inspect: async (call) => {
      isInspecting = true
      try {
        return await call()
      } finally {
        isInspecting = false
      }
    },
    /** Every token in a back end or in what the Offline adapter reports. A cache's copies do not count. */
    tokens: () =>
      world.inspect(async () => {
        const { conflicts = [], failed = [] } = (await world.offline?.adapter.status()) ?? {}
        const reported = [
          ...conflicts.flatMap(({ local, remote }) => [local, remote]),
          ...failed.map((it) => it.content)
        ]
        const stored = await Promise.all(backEnds.map((each) => each.tokens()))
        return new Set([...stored.flat(), ...reported.flatMap(tokensIn)])
      }),
    restart: async () => {
      await stop()
      start()
    },
    close: async () => {
      await stop()
      for (const each of backEnds) await each.close()
    },
    erase: () => rmSync(directory, { recursive: true, force: true })
  }
  start()
  return world
}
