/**
 * The heads of entries, kept in path order, many to a record. A request costs the browser far more than the bytes
 * that it carries, so a bulk write stores one record for each body and only a few for all the heads.
 *
 * A page's key is the last path that it may hold, and the final page has no bound. So the page for a path is the
 * first one at or after it.
 */
import { wrap } from "idb"
import * as Envelope from "../../../formats/Envelope.js"

/** A path, and its head as an envelope's text. */
export type Row = readonly [uri: string, head: string]

interface Page {
  /** The page's key, or null for the final page. */
  readonly last: string | null
  readonly rows: ReadonlyArray<Row>
}

/** The pages for some paths, open for changes. */
export interface Opened {
  readonly get: (uri: string) => string | undefined
  /** Sets a head, or removes it for `undefined`. */
  readonly set: (uri: string, head: string | undefined) => void
  /** Stores the pages that changed. */
  readonly save: () => void
}

// Characters in a page. Chromium moves a value of 64 KiB or more into a file of its own, which is slow.
const capacity = 16_000

// Lists sort after all text.
const keyOf = (last: string | null): IDBValidKey => last ?? []

const checked = (page: Page): Page => {
  if (Array.isArray(page?.rows) && (page.last === null || typeof page.last === "string")) return page
  throw Envelope.damaged("a page of heads in IndexedDB has no rows")
}

const pageFor = async (heads: IDBObjectStore, uri: string): Promise<Page> =>
  checked((await wrap(heads.get(IDBKeyRange.lowerBound(uri)))) ?? { last: null, rows: [] })

/** Halves a page until each part fits, so that every part has room to grow. */
const split = ({ last, rows }: Page): ReadonlyArray<Page> => {
  const size = rows.reduce((sum, [uri, head]) => sum + uri.length + head.length, 0)
  if (size <= capacity || rows.length === 1) return [{ last, rows }]
  const front = rows.slice(0, rows.length >> 1)
  return [...split({ last: (front.at(-1) as Row)[0], rows: front }), ...split({ last, rows: rows.slice(front.length) })]
}

/** Loads the pages that hold these paths, or would hold them. */
export const open = async (heads: IDBObjectStore, uris: Iterable<string>): Promise<Opened> => {
  type Loaded = { readonly last: string | null; readonly rows: Map<string, string> }
  const pages = new Map<string, Loaded>()
  const changed = new Set<Loaded>()
  let page: Loaded | undefined
  // The default order of strings is the one that IndexedDB gives its keys.
  for (const uri of Array.from(uris).sort()) {
    if (page === undefined || (page.last !== null && uri > page.last)) {
      const { last, rows } = await pageFor(heads, uri)
      page = { last, rows: new Map(rows) }
    }
    pages.set(uri, page)
  }
  return {
    get: (uri) => pages.get(uri)?.rows.get(uri),
    set: (uri, head) => {
      const home = pages.get(uri) as Loaded
      if (head === undefined) home.rows.delete(uri)
      else home.rows.set(uri, head)
      changed.add(home)
    },
    save: () => {
      for (const { last, rows } of changed) {
        const sorted = Array.from(rows).sort(([self], [that]) => (self < that ? -1 : 1))
        if (sorted.length === 0) heads.delete(keyOf(last))
        else for (const part of split({ last, rows: sorted })) heads.put(part, keyOf(part.last))
      }
    }
  }
}

/** Every row below a folder, and a few around them. */
export const within = async (heads: IDBObjectStore, folder: string): Promise<ReadonlyArray<Row>> => {
  // `0` is the character after `/`.
  const end = `${folder}0`
  const pages: ReadonlyArray<Page> =
    folder === ""
      ? await wrap(heads.getAll(IDBKeyRange.lowerBound("")))
      : [...(await wrap(heads.getAll(IDBKeyRange.bound(`${folder}/`, end, false, true)))), await pageFor(heads, end)]
  return pages.flatMap((page) => checked(page).rows)
}
