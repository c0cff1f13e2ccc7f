/**
 * Runs one command to an exit code: 0 on success, 1 on failure, 2 for a wrong command line, and 130 if interrupted.
 */
import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Exit from "effect/Exit"
import * as Logger from "effect/Logger"
import { type ContentError, toContentError } from "../model/ContentError.js"
import type { Command } from "./Command.js"
import type { Entry } from "./CommandList.js"
import * as Output from "./Output.js"

// Standard output is for results alone.
const logs = Logger.replace(
  Logger.defaultLogger,
  Logger.make(({ message }) => Output.complain([message].flat().join(" ")))
)

/** Whether the command itself refused its arguments. A store's refusal names an operation or an entry. */
const isMisuse = (error: ContentError): boolean =>
  error._tag === "UnsupportedSchemeError" ||
  (error._tag === "ContentOperationError" && error.reason === "argument" && !error.operation && !error.uri)

/** The library's remedies name its options, which are flags here. */
const inFlags = (message: string): string => message.replaceAll('"atomic: false"', "--no-atomic")

/** Parses the words, runs the command, and reports a failure in one line. */
export const execute = async (
  { name, summary }: Entry,
  command: Command,
  words: ReadonlyArray<string>
): Promise<number> => {
  const parsed = command.parse(words, name)
  if (Either.isLeft(parsed)) {
    Output.complain(`${parsed.left.message} See "rex ${name} --help".`)
    return 2
  }
  const interruption = new AbortController()
  // A second signal finds no listener, and ends the process at once.
  for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => interruption.abort())
  const run = parsed.right ?? Output.print(command.help(name, summary))
  const exit = await Effect.runPromiseExit(Effect.provide(Effect.scoped(run), logs), { signal: interruption.signal })
  if (Exit.isSuccess(exit)) return 0
  if (Cause.isInterruptedOnly(exit.cause)) return 130
  const error = toContentError(Cause.squash(exit.cause))
  Output.complain(inFlags(Output.explain(error)))
  return isMisuse(error) ? 2 : 1
}
