/**
 * The part of Astro's loader API that is used. Astro is no dependency, so it is spelt out here.
 */

/** An entry of a collection, as Astro stores it. */
export interface DataEntry {
  id: string
  data: Record<string, unknown>
  body?: string
  filePath?: string
  digest?: string
  assetImports?: Array<string>
  rendered?: {
    html: string
    metadata?: { headings?: Array<{ depth: number; slug: string; text: string }>; imagePaths?: Array<string> }
  }
}

/** What Astro gives a loader. */
export interface LoaderContext {
  readonly collection: string
  readonly config: { readonly base: string; readonly root: URL; readonly cacheDir: URL; readonly publicDir: URL }
  readonly logger: { warn(message: string): void; error(message: string): void }
  readonly store: { keys(): Array<string>; set(entry: DataEntry): unknown; delete(id: string): unknown }
  /** Present in `astro dev`. */
  readonly watcher?: { on(event: string, listener: (...args: Array<unknown>) => void): unknown } | undefined
  parseData(entry: { id: string; data: Record<string, unknown>; filePath?: string }): Promise<Record<string, unknown>>
}

/** What `defineCollection` takes as its `loader`. */
export interface Loader {
  readonly name: string
  readonly load: (context: LoaderContext) => Promise<void>
}
