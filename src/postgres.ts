/**
 * `rex-content/postgres`: the Postgres adapter, as a Layer and for the Promise API.
 */
import * as PostgresAdapter from "./adapters/postgres/PostgresAdapter.js"
import * as Adapter from "./promise/Adapter.js"

export type { PostgresOptions } from "./adapters/postgres/PostgresAdapter.js"
export { PostgresAdapter }

/** An adapter that keeps content in PostgreSQL. It connects on first use. */
export const createPostgresAdapter = (options: PostgresAdapter.PostgresOptions): Adapter.Adapter =>
  Adapter.create("createPostgresAdapter", PostgresAdapter, options)
