/**
 * What each step does, and what it means for the set of tokens that must still be somewhere.
 *
 * A token is owed once its write is acknowledged or made by hand. It is released when a change that saw it replaces
 * or deletes it. A conditional change saw the revision that it names. An unconditional one ("blind") saw what a read
 * through the same stack gives just before, and if that read fails, the change is made with a condition or not at
 * all. A change that fails may have landed: it then releases what it saw, and its own text is not owed.
 */
import { join } from "node:path"
import { fileOf, tokensIn } from "./backends.js"

const except = (tokens, kept) => tokens.filter((token) => !kept.includes(token))

/** The steps by type. Each gives a truthy value if it took effect. */
export const stepsOf = (rex, world, owed) => {
  const release = (tokens) => {
    for (const token of tokens) owed.delete(token)
  }
  /** The result in a box, or undefined if the library refused. Anything but its own errors is a fault. */
  const attempt = (promise) =>
    promise.then(
      (value) => ({ value }),
      (error) => {
        if (!rex.isContentError(error)) throw error
      }
    )
  const door = (store) => world.registry ?? world.stores[store]
  const address = (store, uri) => (world.registry ? `${store}:${uri}` : uri)
  const read = (store, uri, options) =>
    attempt(door(store).read(address(store, uri), { failIfNotFound: false, ...options }))
  /** The tokens that a read gives now, or undefined if it fails. */
  const visible = async (store, uri) => {
    const found = await read(store, uri, { noCache: true })
    return found && tokensIn(found.value)
  }

  /** What the user last read of each entry, as an open editor holds it. */
  const held = new Map()
  const basisOf = async (store, { blind, uri }) => {
    const seen = blind ? await visible(store, uri) : undefined
    if (seen) return { seen, options: {} }
    const entry = held.get(`${store}:${uri}`) ?? (await read(store, uri))?.value
    return entry ? { seen: tokensIn(entry), options: { ifRevision: entry.revision } } : undefined
  }
  const asNew = { seen: [], options: { failIfExists: true } }
  const settleWrite = async (isAcknowledged, text, seen) => {
    if (isAcknowledged || (await world.tokens()).has(text)) release(seen)
    if (isAcknowledged) owed.add(text)
    return isAcknowledged
  }

  const backEndsOf = (store) => world.backEnds.filter((each) => each.store === store)
  const linkedAt = (store, uri, names) =>
    backEndsOf(store).filter(
      (each) => names.some((name) => each.isLink(each.prefix + name)) && each.resolve(each.pathOf(uri))
    )
  /** Deleting a link must spare the file behind it. This gives that file's tokens, if one of `names` is a link. */
  const behindLinks = async (store, uri, names) => {
    const tokens = []
    for (const { pathOf, prefix, resolve } of linkedAt(store, uri, names)) {
      tokens.push(...((await visible(store, resolve(pathOf(uri)).slice(prefix.length))) ?? []))
    }
    return tokens
  }
  const withFolder = (uri) => [uri, uri.split("/")[0]]
  /** For each URI, what replacing it releases and what deleting it in bulk does. Undefined if a read fails. */
  const survey = async (store, uris) => {
    const found = new Map()
    for (const uri of new Set(uris)) {
      const replaced = await visible(store, uri)
      if (!replaced) return undefined
      found.set(uri, { replaced, deleted: except(replaced, await behindLinks(store, uri, withFolder(uri))) })
    }
    return found
  }

  const transfer = async ({ overwrite, store, to, toStore, type, uri }) => {
    const target = world.registry ? toStore : store
    const replaced = overwrite && (await visible(target, to))
    const carried = replaced && (await visible(store, uri))
    // The two names may be one file. What is carried over is never released.
    if (carried) release(except(replaced, carried))
    return attempt(door(store)[type](address(store, uri), address(target, to), { overwrite: Boolean(carried) }))
  }

  const byHand = (backEnd, { how, text, uri }) =>
    world.inspect(async () => {
      // Nobody edits compressed files by hand.
      if (backEnd === undefined || backEnd.suffix) return false
      const path = backEnd.pathOf(uri)
      if (how === "remove") return release(await backEnd.remove(path)) ?? true
      const before = await backEnd.read(path)
      const after = how === "append" && before !== undefined ? `${before}${text}\n` : fileOf(uri, text)
      if (!(await backEnd.write(path, after))) return false
      release(except(tokensIn(before), tokensIn(after)))
      return owed.add(text)
    })

  const sourceOf = (from) => {
    if (world.stores[from]) return world.stores[from]
    const parent = from === "missing" ? world.directory : backEndsOf("other")[0].root
    const adapter =
      parent && rex.createFileSystemAdapter({ basePath: join(parent, "v2"), durable: false, watch: false })
    return adapter && rex.createContentStore({ adapter })
  }
  const sync = async (source, step) => {
    const target = world.stores[step.store]
    const [sources, targets] = [(await attempt(source.list()))?.value, (await attempt(target.list()))?.value]
    const isDestructive = (step.overwrite || step.delete) && sources && targets
    const seen = isDestructive ? await survey(step.store, [...sources, ...targets]) : undefined
    // A folder inside the target is no source to prune by: its own files would go.
    const own = step.from === "subfolder" ? (uri) => /^(v2|latest)\//.test(uri) : () => false
    const options = { concurrency: 1, ...(seen && { overwrite: step.overwrite, delete: step.delete }) }
    const report = (await attempt(rex.syncStores(source, target, options)))?.value
    if (!seen || step.from === "missing") return report
    const failed = report?.failed.map(({ uri }) => uri) ?? [...seen.keys()]
    if (step.overwrite) {
      const copied = [...(report?.updated ?? []), ...failed.filter((uri) => sources.includes(uri))]
      release(copied.flatMap((uri) => seen.get(uri)?.replaced ?? []))
    }
    // After a copy that failed, the source's entries are not all in the target, so nothing may be pruned.
    if (step.delete && !report?.failed.some(({ uri }) => sources.includes(uri))) {
      const pruned = [...(report?.deleted ?? []), ...except(failed, sources)].filter((uri) => !own(uri))
      release(pruned.flatMap((uri) => seen.get(uri)?.deleted ?? []))
    }
    return report
  }

  return {
    /** The same file in each back end of a store, as before the program first ran. */
    create: async (step) => {
      for (const each of backEndsOf(step.store)) if (!each.node.local) await byHand(each, step)
      return true
    },
    hand: (step) => byHand(world.backEnd(step.on), step),
    link: ({ on, target, uri }) => {
      const backEnd = world.backEnd(on)
      if (!backEnd?.link || backEnd.suffix) return false
      backEnd.link(backEnd.pathOf(uri), target)
      return backEnd.isLink(backEnd.pathOf(uri))
    },
    outage: ({ of, on }) => world.outages.set(on, of),
    recover: ({ on }) => world.outages.delete(on),
    restart: () => world.restart().then(() => true),

    read: async ({ store, uri }) => {
      const found = await read(store, uri)
      return found && held.set(`${store}:${uri}`, found.value)
    },
    write: async (step) => {
      const { source, store, text, uri } = step
      const { options, seen } = (await basisOf(store, step)) ?? asNew
      const content = source ? { data: fileOf(uri, text) } : { data: `${text}\n`, metadata: {} }
      const call = door(store).write(address(store, uri), content, { ...options, ...(source && { format: "source" }) })
      return settleWrite(await attempt(call), text, seen)
    },
    update: async ({ how, store, text, uri }) => {
      const seen = []
      const edit = ({ data, metadata }) => {
        if (how === "field") return { metadata: { ...metadata, [`f${text.slice(1, -1)}`]: text } }
        if (how === "append") return { data: `${Buffer.from(data)}${text}\n` }
        seen.push(...tokensIn(data))
        return { data: `${text}\n` }
      }
      return settleWrite(await attempt(door(store).update(address(store, uri), edit)), text, seen)
    },
    move: transfer,
    copy: transfer,
    delete: async (step) => {
      const { store, uri } = step
      const basis = await basisOf(store, step)
      if (!basis) return false
      release(except(basis.seen, await behindLinks(store, uri, [uri])))
      return attempt(door(store).delete(address(store, uri), basis.options))
    },
    deleteFolder: async ({ store, uri }) => {
      const listed = await attempt(world.stores[store].list(uri))
      const seen = listed && (await survey(store, listed.value))
      if (!seen) return false
      release([...seen.values()].flatMap(({ deleted }) => deleted))
      return attempt(door(store).delete(address(store, uri), { recursive: true }))
    },
    transaction: async ({ operations, store }) => {
      const planned = []
      for (const each of operations) {
        const basis = (await basisOf(store, each)) ?? (each.text && asNew)
        if (basis) planned.push({ ...each, ...basis })
      }
      if (planned.length === 0) return false
      for (const { seen, text, uri } of planned) if (!text) release(except(seen, await behindLinks(store, uri, [uri])))
      // Each operation sees those before it, so where two names may be one file, only the last one's text is owed.
      const mayAlias =
        new Set(planned.map(({ uri }) => uri.toLowerCase())).size < planned.length ||
        planned.some(({ uri }) =>
          backEndsOf(store).some(({ isLink, prefix }) => withFolder(uri).some((name) => isLink(prefix + name)))
        )
      const calls = planned.map(({ options, text, uri }) => ({
        ...(text ? { type: "write", content: { data: `${text}\n`, metadata: {} } } : { type: "delete" }),
        ...{ uri: address(store, uri), options }
      }))
      const done = await attempt(
        door(store).transaction(calls, { atomic: world.stores[store].capabilities.transactions })
      )
      for (const each of planned.filter(({ text }) => text)) {
        if (mayAlias) release(each.seen)
        if (!mayAlias || each === planned.at(-1)) await settleWrite(done, each.text, each.seen)
      }
      return done
    },
    sync: async (step) => {
      const source = sourceOf(step.from)
      try {
        return source && (await sync(source, step))
      } finally {
        if (!world.stores[step.from]) await source?.dispose()
      }
    },

    push: () => world.offline && attempt(world.offline.adapter.sync()),
    /** Gives up the local edits of an entry, which are its tokens that the remote lacks. */
    discard: async ({ uri }) => {
      if (!world.offline) return false
      const { adapter, local, pathOf, remote } = world.offline
      await world.inspect(async () => {
        const { value: entry } = (await attempt(adapter.read(pathOf(uri)))) ?? {}
        const sent = (await Promise.all(remote.map((each) => each.tokens()))).flat()
        release(
          except([...tokensIn(entry), ...(local.suffix ? [] : tokensIn(await local.read(local.pathOf(uri))))], sent)
        )
      })
      return attempt(adapter.discard(pathOf(uri)))
    },
    resolve: async ({ keep }) => {
      const conflict = world.offline && (await attempt(world.offline.adapter.status()))?.value.conflicts[0]
      if (!conflict) return false
      const side = conflict[keep]
      release(except([conflict.local, conflict.remote].flatMap(tokensIn), tokensIn(side)))
      const content = side && { data: side.data, contentType: side.contentType, metadata: side.metadata }
      return attempt(world.offline.adapter.resolve(conflict.uri, content))
    }
  }
}
