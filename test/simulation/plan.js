/**
 * A seed becomes a plan: a stack of adapters, and the steps to take on it. A plan is plain data that does not depend
 * on what the library answers, so it can be printed, shrunk and replayed.
 */

const generator = (seed) => {
  let state = Math.imul(seed, 0x9e3779b1)
  const next = () => {
    state = (state + 0x6d2b79f5) | 0
    let mixed = Math.imul(state ^ (state >>> 15), state | 1)
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61)
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32
  }
  return { chance: (odds) => next() < odds, pick: (items) => items[Math.floor(next() * items.length)] }
}

/** Each seed has few names, so that its steps meet. Some are one file under two names, by a link or by letter case. */
const scenes = [
  { uris: ["a.md"] },
  { uris: ["a.md", "b.md"] },
  { uris: ["a.md", "b.md"] },
  { uris: ["a.md", "v2/a.md", "n.txt"] },
  { uris: ["a.md", "A.md", "b.md"], isCaseless: true },
  { uris: ["a.md", "link.md", "b.md"], link: { uri: "link.md", target: "a.md" } },
  { uris: ["v2/a.md", "latest/a.md", "a.md"], link: { uri: "latest", target: "v2" } }
]

const wrappers = ["fallback", "mirror", "offline", "cache", "gzip", "validation", "hooks", "basePath", "caseless"]
const middleware = ["withCaching", "withVersioning", "withTimestamps"]
const changes = ["write", "update", "move", "copy", "delete", "deleteFolder", "transaction", "sync"]
const events = ["read", "hand", "link", "outage", "restart", "push", "discard", "resolve"]

/** How likely a seed is to have a kind of step, where that is not 0.4. */
const odds = { write: 0.7, update: 0.7, move: 0.7, outage: 0.7, discard: 0.7, push: 0.6, read: 0.3, restart: 0.2 }

/** Everything that a plan can be made without. */
export const features = [...wrappers, ...middleware, "registry", ...changes, ...events]

/** A node and all below it. */
export const nodesOf = (node) => [node, ...(node.over ?? []).flatMap(nodesOf)]

const stackOf = ({ chance, pick }, scene, has) => {
  let backEnds = 0
  let hasOffline = false
  const backEnd = (isMember, odds = scene.link ? 0.85 : 0.3) => ({
    type: chance(odds) ? "folder" : "memory",
    id: `b${++backEnds}`,
    ...(has("outage") && chance(isMember ? 0.85 : 0.35) && { flaky: true })
  })
  const node = (depth, isMember) => {
    const types = [...wrappers, ...Array(2).fill(["fallback", "mirror", "offline"]).flat()].filter(
      (type) => has(type) && (type !== "offline" || !hasOffline) && (type !== "caseless" || scene.isCaseless)
    )
    if (depth === 0 || types.length === 0) return backEnd(isMember)
    const type = scene.isCaseless && has("caseless") && chance(0.3) ? "caseless" : pick(types)
    hasOffline ||= type === "offline"
    const isGroup = type === "fallback" || type === "mirror"
    const first = node(depth - 1, isMember || isGroup)
    if (type === "offline") return { type, over: [first, { ...backEnd(false, 0.15), local: true }] }
    if (!isGroup) return { type, over: [first] }
    const second = node(chance(0.2) ? depth - 1 : 0)
    if (type === "fallback") {
      if (second.id && chance(0.15)) second.readOnly = true
      return { type, ...pick([{}, {}, { writeAll: true }, { deleteAll: false }]), over: [first, second] }
    }
    const writes = pick([{}, { writeStrategy: "at-least-one" }, { writeStrategy: "at-least-one" }])
    const reads = pick([{}, {}, {}, { readStrategy: "all-compare" }, { readStrategy: "primary-only" }])
    return { type, ...writes, ...reads, over: [first, second] }
  }
  return { main: node(pick([0, 1, 1, 1, 1, 2, 2, 2, 3])), other: backEnd() }
}

/** The plan of a seed. `without` names features to leave out. */
export const planOf = (seed, without = []) => {
  const random = generator(seed)
  const { chance, pick } = random
  const has = (feature) => !without.includes(feature)
  const scene = pick(scenes)
  const { main, other } = stackOf(random, scene, has)
  const registry = has("registry") && chance(0.25)
  // Each seed leaves out many kinds of step, which makes long runs of the others likely.
  const chosen = [...changes, ...events].filter((type) => chance(odds[type] ?? 0.4))
  const hasOther = registry || (has("sync") && chosen.includes("sync"))
  const stores = hasOther ? { main, other } : { main }
  const nodes = Object.values(stores).flatMap(nodesOf)
  const idsOf = (test) => nodes.filter((node) => node.id && test(node)).map(({ id }) => id)
  const flaky = idsOf((node) => node.flaky)
  const linkable = idsOf((node) => node.type === "folder" && !node.local)
  const hasOffline = nodes.some(({ type }) => type === "offline")

  let texts = 0
  const text = () => `t${++texts}x`
  // A guess at which names are taken, and the names changed so far, keep most steps from being refused.
  const taken = { main: new Set(), other: new Set() }
  const changed = []
  const among = (uris) => (uris.length > 0 && chance(0.85) ? pick(uris) : pick(scene.uris))
  const store = () => (hasOther && chance(0.12) ? "other" : "main")
  const place = (name = store()) => ({ store: name, uri: among([...taken[name]]) })
  const blind = () => (chance(0.65) ? { blind: true } : {})
  const transfer = () => {
    const from = place()
    const toStore = registry && chance(0.4) ? pick(["main", "other"]) : from.store
    const others = scene.uris.filter((uri) => uri !== from.uri || toStore !== from.store)
    return { ...from, toStore, to: pick(others) ?? "b.md", ...(chance(0.6) && { overwrite: true }) }
  }
  const operation = (uri) => ({ uri, ...blind(), ...(chance(0.7) && { text: text() }) })
  const makers = {
    read: place,
    write: () => ({
      store: store(),
      uri: among(changed.slice(-2)),
      ...blind(),
      text: text(),
      ...(chance(0.3) && { source: true })
    }),
    update: () => ({ ...place(), how: pick(["append", "append", "field", "replace"]), text: text() }),
    move: transfer,
    copy: transfer,
    delete: () => ({ ...place(), ...blind() }),
    deleteFolder: () => ({ store: store(), uri: pick(scene.uris.filter((uri) => uri.includes("/"))).split("/")[0] }),
    transaction: () => ({ store: store(), operations: scene.uris.filter(() => chance(0.7)).map(operation) }),
    sync: () => ({
      ...pick([
        ...Array(8).fill({ from: "other", store: "main" }),
        ...Array(5).fill({ from: "main", store: "other" }),
        { from: "missing", store: "main" },
        { from: "subfolder", store: "other" }
      ]),
      ...(chance(0.5) && { overwrite: true }),
      ...(chance(0.6) && { delete: true })
    }),
    hand: () => ({
      on: pick(idsOf(() => true)),
      uri: pick(scene.uris),
      how: pick(["append", "append", "replace", "remove"]),
      text: text()
    }),
    link: () => ({ on: pick(linkable), ...scene.link }),
    outage: () => ({ on: pick(flaky), of: pick(["all", "all", "writes", "reads", "replies"]) }),
    restart: () => ({}),
    push: () => ({}),
    discard: () => ({ uri: among(changed.slice(-3)) }),
    resolve: () => ({ keep: pick(["local", "remote"]) })
  }
  const isPossible = {
    deleteFolder: scene.uris.some((uri) => uri.includes("/")),
    link: scene.link !== undefined && linkable.length > 0,
    outage: flaky.length > 0,
    ...{ push: hasOffline, discard: hasOffline, resolve: hasOffline }
  }
  const can = (type) => has(type) && (isPossible[type] ?? true)
  const kinds = chosen.filter(can)
  const steps = []
  const add = (type, fields = makers[type]()) => {
    steps.push({ type, ...fields })
    const { store, to, toStore, uri } = fields
    if (type === "create" || type === "write") taken[store].add(uri)
    if (type === "delete" || type === "move") taken[store].delete(uri)
    if (to) taken[toStore].add(to)
    if (uri && changes.includes(type)) changed.push(...(to ? [to, uri] : [uri]))
    // A move is two changes that depend on each other, so its names are often used again at once.
    if (type !== "move" || !can("write") || chance(hasOffline ? 0.4 : 0.85)) return
    add("write", { ...makers.write(), store, uri })
    if (can("discard") && chance(0.5)) add("discard", { uri: pick([to, to, uri]) })
  }

  for (const name of Object.keys(stores)) {
    for (const uri of scene.uris.filter((each) => !each.startsWith(scene.link?.uri ?? "A"))) {
      if (chance(uri === scene.uris[0] ? 0.85 : 0.4)) add("create", { store: name, uri, text: text() })
    }
  }
  for (const on of can("link") ? linkable : []) if (chance(0.6)) add("link", { on, ...scene.link })
  if (scene.link?.uri === "latest" && can("link")) taken.main.add("latest/a.md")
  if (can("push") && chance(0.8)) add("push")
  const others = kinds.filter((type) => type !== "outage")
  const end = steps.length + (others.length > 0 ? pick([5, 7, 9]) : 0)
  while (steps.length < end) {
    if (!kinds.includes("outage") || chance(0.7)) {
      add(pick(others))
      continue
    }
    // Most outages end after a step or two, and some with a restart.
    const outage = makers.outage()
    add("outage", outage)
    for (let count = pick([1, 1, 2]); count > 0; count--) add(pick(others))
    if (chance(0.85)) add("recover", { on: outage.on })
    if (can("restart") && chance(0.35)) add("restart")
    add(pick(others))
  }
  return { stores, middleware: middleware.filter((name) => has(name) && chance(0.15)), registry, steps }
}

const fieldsOf = (fields) =>
  Object.entries(fields).map(([name, value]) =>
    value === true ? name : `${name}=${typeof value === "object" ? JSON.stringify(value) : value}`
  )

const showNode = ({ type, id, over = [], ...options }) =>
  `${type}(${[...(id ? [id] : []), ...over.map(showNode), ...fieldsOf(options)].join(", ")})`

/** A plan as text. */
export const show = ({ middleware, registry, steps, stores }) =>
  [
    `main:  ${[showNode(stores.main), ...middleware].join(" + ")}`,
    ...(stores.other ? [`other: ${showNode(stores.other)}${registry ? ", both in a registry" : ""}`] : []),
    ...steps.map(({ type, ...fields }, index) => `${index + 1}. ${[type, ...fieldsOf(fields)].join(" ")}`)
  ].join("\n")
