// Who makes a value of each type decides how the type may change. A name here is `<entry point>.<exported name>`, and
// stands for every name that the same declaration has.

/**
 * What only the library makes, and programs use or hand back. It may gain required members, narrow what it returns and
 * widen what it takes. `doubles.ts` has the hand-written stand-ins for these that must go on compiling.
 */
export const provided = [
  ...["index.Capabilities", "index.Constraints", "index.Description", "index.Limits"],
  ...["index.ContentAdapter.Service", "index.ContentStore.Operations", "index.ContentStore.Store"],
  ...["index.ContentRegistry.Registry", "index.Plugin.Host", "index.Environment.Service", "index.Builtins.Service"],
  ...["index.Offline.Service", "index.Remote.Service", "index.IndexingPlugin.Service", "index.SearchPlugin.Service"],
  ...["index.ReferencesPlugin.Service", "index.ValidationPlugin.Service", "index.VersioningPlugin.Service"],
  ...["promise.Adapter", "promise.Store", "promise.Registry"]
]

/** Of those, the ones that a program can also write by hand, since they have no brand. They gain no required member. */
export const doubled = ["index.ContentAdapter.Service", "index.ContentStore.Operations", "index.ContentStore.Store"]

/** Provided and doubled too, though no entry point exports them: where each is declared, and a way to reach today's. */
export const unexported = [
  {
    name: "Operations",
    path: "dist/integrations/promise/Operations.d.ts",
    today: 'Parameters<NonNullable<import("#today/promise").Plugin["onInstall"]>>[0]'
  }
]

/** Lists of names, which may grow. */
export const growing = ["index.Capability", "testing.AdapterLaws.Name"]

/** What is computed from a schema. The compiler can compare two copies of such a type only for a given schema. */
export const computed = ["index.Collection.Query"]

/** What programs implement or construct. Whatever was one is still one. */
export const isConstructed = (path: string): boolean =>
  /(?:Options|Props|Input|Policy|Components|Factory|Definition|Listener|Settings)$/.test(path) ||
  /\.ContentAdapter\.(?!Service|ContentAdapter)|\.Operation\.|\.Middleware\.(?:Handle|Identity|Instance)$/.test(path) ||
  /\.(?:Plugin|EditorPlugin|Instance|MiddlewareFunction|StoreMiddleware|Transformer|DraftStorage)$/.test(path) ||
  /\.(?:Authentication|Content|ContentMetadata|Edit|Query|MetadataFilter|TransactionOperation|Candidate)$/.test(path)
