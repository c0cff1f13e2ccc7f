/**
 * The store's options as a caller may give them, with `authentication` in any of its forms. `OperationTable` normalizes
 * that, so the inside of the store, middleware and adapters know only the types of `StoreOptions`.
 */
import type { Given } from "../model/Authentication.js"
import type * as O from "./StoreOptions.js"

export * from "./StoreOptions.js"

/** What any call may carry. */
export interface CallOptions extends Given<O.CallOptions> {}
/** Options of `read`. */
export interface ReadOptions extends Given<O.ReadOptions> {}
/** Options of `readStream`. */
export interface ReadStreamOptions extends Given<O.ReadStreamOptions> {}
/** Options of `list`. */
export interface ListOptions extends Given<O.ListOptions> {}
/** Options of `write`. */
export interface WriteOptions extends Given<O.WriteOptions> {}
/** Options of `writeStream`. */
export interface WriteStreamOptions extends Given<O.WriteStreamOptions> {}
/** Options of `update`. */
export interface UpdateOptions<As extends O.WriteFormat = O.WriteFormat> extends Given<O.UpdateOptions<As>> {}
/** Options of `delete`. */
export interface DeleteOptions extends Given<O.DeleteOptions> {}
/** Options of `move` and `copy`. */
export interface TransferOptions extends Given<O.TransferOptions> {}
/** Options of `transaction`. */
export interface TransactionOptions extends Given<O.TransactionOptions> {}
