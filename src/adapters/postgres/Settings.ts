/**
 * The settings for `pg`, from a URL, from fields, or from both.
 */
import type { ConnectionOptions } from "node:tls"
import pg from "pg"

const split = (url: string): readonly [address: string, parameters: URLSearchParams] => {
  const at = url.includes("?") ? url.indexOf("?") : url.length
  return [url.slice(0, at), new URLSearchParams(url.slice(at))]
}

const joined = (address: string, parameters: URLSearchParams): string =>
  parameters.size === 0 ? address : `${address}?${parameters}`

/** A parameter of a URL. `URL` cannot read all that `pg` can, such as an address with a user and no host. */
export const parameter = (url: string | undefined, name: string): string | undefined =>
  split(url ?? "")[1].get(name) ?? undefined

const authority = /^(postgres(?:ql)?:\/\/(?:([^:/]*)(?::([^/]*))?@)?(\[[^/]*\]|[^:/]*)(?::(\d*))?)(?:\/(.*))?$/

/** `pg` drops a field even where the URL has no such part. So the field goes into the URL. */
const withFields = (url: string, fields: pg.ClientConfig): string => {
  const [address, parameters] = split(url)
  const [, server, user, password, host, port, database] = authority.exec(address) ?? []
  if (server === undefined) return url
  const gaps = Object.entries({ user, password, host, port }).flatMap(([name, part]) => {
    const field = fields[name as "user" | "password" | "host" | "port"]
    return part || parameters.has(name) || field === undefined ? [] : [[name, String(field)] as const]
  })
  const path = database || fields.database === undefined ? address : `${server}/${encodeURI(fields.database)}`
  if (gaps.length === 0) return path + url.slice(address.length)
  for (const [name, value] of gaps) parameters.set(name, value)
  return joined(path, parameters)
}

const sslParameters = ["ssl", "sslmode", "sslcert", "sslkey", "sslrootcert"]

/** `pg` replaces the whole of `ssl` if the URL has any of these parameters. So they are taken out of it, and merged. */
const withSsl = (url: string, given: ConnectionOptions): Pick<pg.ClientConfig, "connectionString" | "ssl"> => {
  const [address, parameters] = split(url)
  if (!sslParameters.some((name) => parameters.has(name))) return { connectionString: url, ssl: given }
  // For libpq, these modes test the certificate against the CA if there is one, and leave the host's name untested.
  const isCaOnly =
    given.ca !== undefined &&
    parameters.get("uselibpqcompat") === "true" &&
    ["require", "verify-ca"].includes(parameters.get("sslmode") ?? "")
  if (isCaOnly) parameters.set("sslmode", "verify-full")
  const stated = new pg.Client(joined(address, parameters)).ssl as boolean | ConnectionOptions
  if (!stated) return { connectionString: url, ssl: false }
  for (const name of sslParameters) parameters.delete(name)
  const own = stated === true ? {} : stated
  // `pg` makes `key` non-enumerable in any object that it is given.
  const ssl = { ...(isCaOnly && { checkServerIdentity: () => undefined }), ...given, ...own, key: own.key ?? given.key }
  return { connectionString: joined(address, parameters), ssl }
}

/** The same settings, in a form in which the URL wins and the fields fill its gaps. It throws if `pg` cannot read the URL. */
export const merge = (settings: pg.PoolConfig): pg.PoolConfig => {
  const { connectionString, ssl } = settings
  if (connectionString === undefined) return settings
  const url = withFields(connectionString, settings)
  return { ...settings, ...(typeof ssl === "object" ? withSsl(url, ssl) : { connectionString: url }) }
}
