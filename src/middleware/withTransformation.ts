/**
 * Shows content in one form and stores it in another.
 */
import * as Effect from "effect/Effect"
import * as Options from "../internal/Options.js"
import * as Selection from "./common/Selection.js"
import * as Transformed from "./common/Transformed.js"
import * as Middleware from "./Middleware.js"
import * as Operation from "./Operation.js"

/** Options of `withTransformation`. Give `read`, `write` or both. With both, each should undo the other. */
export interface TransformationOptions {
  /** From what is stored to what callers see. */
  readonly read?: Transformed.Transform | undefined
  /** From what callers write to what is stored. */
  readonly write?: Transformed.Transform | undefined
  /** The entries to transform. All by default. */
  readonly pattern?: Selection.Globs | undefined
}

/** Transforms on every path. With `read`, a query or a `stat` has to read each entry that it covers. */
export const withTransformation = (options: TransformationOptions): Middleware.Middleware => {
  const { pattern, read, write } = Options.assert("withTransformation", options, {
    read: options?.write === undefined ? Options.required(Options.callback) : Options.callback,
    write: Options.callback,
    pattern: Selection.globs
  })
  const matches = Selection.matcher(pattern)

  return Middleware.scoped({
    name: "withTransformation",
    start: ({ description: { constraints } }) => {
      const covers = (uri: string): boolean => matches(uri, constraints)
      const reading = read && Transformed.reading(read, constraints)
      const writing = write && Transformed.writing(write, reading, constraints)
      const carried = Symbol("carried")

      /** A version that was made under a path that is covered is shown as it was there. */
      const readElsewhere = <E, R>(
        shown: Transformed.Reading,
        operation: Operation.Read,
        next: Effect.Effect<Operation.Result, E, R>
      ) => {
        const wasCovered = (found: Operation.Found | undefined) =>
          found?.formerUri !== undefined && covers(found.formerUri)
        if (wasCovered(operation.announced)) return shown.read(operation, next)
        if (operation.options.version === undefined) return next
        return Effect.flatMap(Operation.run(next, operation), (found) =>
          wasCovered(found) ? shown.read(operation, next) : Effect.succeed(found)
        )
      }

      const handle: Middleware.Handle = (operation, next) => {
        if (operation._tag === "Move" || operation._tag === "Copy") {
          // Nothing undoes a transformation that has one direction only, so the entry travels as it is stored.
          operation.state.set(carried, !(read && write) && covers(operation.from) && covers(operation.uri))
        }
        if (operation._tag === "Query") return reading ? reading.query(operation, next, covers) : next
        if (operation._tag === "Read" && reading && !covers(operation.uri))
          return readElsewhere(reading, operation, next)
        if (!("uri" in operation) || !covers(operation.uri) || operation.state.get(carried) === true) return next
        if (operation._tag === "Write" && writing) return writing(operation, next)
        if (operation._tag === "Read" && reading) return reading.read(operation, next)
        return operation._tag === "Stat" && reading ? reading.stat(operation, next) : next
      }
      return Effect.succeed({ handle })
    }
  })
}
