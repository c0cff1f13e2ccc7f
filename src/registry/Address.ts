/**
 * A registry's URIs. `posts/a.md` is left to the routing rules, `local:posts/a.md` names a store or an adapter, and
 * `https://host/posts/a.md` also names a place for the adapter. As in a store, a path is literal. Only the form with a
 * slash after the colon is a URL, with percent-encoding, a query and a fragment.
 */

/** Where an adapter factory is asked to open its adapter. */
export interface Location {
  /** In lower case, without its colon. */
  readonly scheme: string
  /** What stands between `//` and the path, such as a host and port. `""` if nothing does. */
  readonly authority: string
}

/** Its members are not enumerable, so a factory that takes options, as `createMemoryAdapter` does, sees none. */
export const location = (scheme: string, authority: string): Location =>
  Object.defineProperties({} as Location, { scheme: { value: scheme }, authority: { value: authority } })

/** A URI taken apart. */
export interface Address {
  /** `""` for a plain path, else `local:` or `https://host/`. */
  readonly space: string
  readonly path: string
}

const prefix = /^(?!content:)([a-z][\w+.-]*:)(?:\/\/([^/?#]*))?/i

/** Whether a store id or a scheme can stand in front of a path. */
export const isName = (name: unknown): name is string =>
  typeof name === "string" && /^(?!content$)[a-z][\w+.-]*$/i.test(name)

/** Resolves percent-encoding. A `%` that encodes nothing stays as it is. */
export const decode = (text: string): string =>
  !text.includes("%")
    ? text
    : text.replace(/(?:%[\da-f]{2})+/gi, (run) => {
        try {
          return decodeURIComponent(run)
        } catch {
          return run
        }
      })

/** Takes a URI apart. In a glob, `?` is a wildcard and starts no query. */
export const parse = (uri: string, kind: "uri" | "glob" = "uri"): Address => {
  const [matched, name, authority] = (typeof uri === "string" && prefix.exec(uri)) || []
  if (matched === undefined || name === undefined) return { space: "", path: uri }
  const rest = uri.slice(matched.length)
  const space = authority ? `${name}//${authority}/` : name
  if (authority === undefined && !rest.startsWith("/")) return { space, path: rest }
  return { space, path: decode((kind === "uri" ? rest.replace(/[?#].*/s, "") : rest).replace(/^\//, "")) }
}

/** A URI that reads back as this address. */
export const format = ({ path, space }: Address): string => {
  const literal = path.startsWith("content:") || (space === "" && prefix.test(path)) ? `./${path}` : path
  return space + (space.endsWith("/") ? literal.replace(/[%?#]/g, encodeURIComponent) : literal)
}

/** The scheme and the authority of a space, as they are written. */
export const locationOf = (space: string): Location => {
  const colon = space.indexOf(":")
  return { scheme: space.slice(0, colon), authority: space.slice(colon + 3, -1) }
}
