/**
 * Says that a transaction's write and delete are one move, so that the entry's history and its file's mode go along.
 */
import * as Context from "effect/Context"

/** The canonical paths of the move that the transaction in this context makes. */
export class Renaming extends Context.Tag("rex-content/Renaming")<
  Renaming,
  { readonly from: string; readonly to: string }
>() {}
