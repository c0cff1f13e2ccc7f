/**
 * What the commands print. Results go to standard output, and everything else to standard error.
 */
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import type { ContentError } from "../model/ContentError.js"

const hex = (control: string, digits: number): string => control.charCodeAt(0).toString(16).padStart(digits, "0")
const escapeControl = (control: string): string => `\\x${hex(control, 2)}`

/** Text on one line, with every control character escaped. */
export const oneLine = (text: string): string =>
  text.replace(/\s+/g, (gap) => (gap.includes("\n") ? " " : gap)).replace(/\p{Cc}/gu, escapeControl)

/** Text with its tabs and line ends, and every other control character escaped, so that a terminal obeys none. */
const printable = (text: string): string => text.replace(/(?![\t\n]|\r\n)\p{Cc}/gu, escapeControl)

/** Writes to standard output, and waits until it has been taken. */
const write = (data: string | Uint8Array): Effect.Effect<void> =>
  Effect.async((resume) => void process.stdout.write(data, () => resume(Effect.void)))

/** Prints lines. */
export const print = (lines: string | ReadonlyArray<string>): Effect.Effect<void> =>
  lines.length === 0 ? Effect.void : write(printable(`${typeof lines === "string" ? lines : lines.join("\n")}\n`))

/** Prints JSON. `JSON.stringify` leaves DEL and the C1 controls raw, so they are escaped here, in JSON's own way. */
export const json = (value: unknown, indent = 2): Effect.Effect<void> =>
  print(JSON.stringify(value, null, indent).replace(/[\x7f-\x9f]/g, (control) => `\\u${hex(control, 4)}`))

/** Prints a file: as printable text on a terminal, and byte for byte to a pipe or a file. */
export const file = <E>(bytes: Stream.Stream<Uint8Array, E>): Effect.Effect<void, E> =>
  Effect.suspend(() => {
    if (!process.stdout.isTTY) return Stream.runForEach(bytes, write)
    const decoder = new TextDecoder()
    // A CR at the end of a chunk waits for the next one, which may start with its LF.
    let held = ""
    const writeChunk = (chunk: Uint8Array): Effect.Effect<void> => {
      const text = held + decoder.decode(chunk, { stream: true })
      held = text.endsWith("\r") ? "\r" : ""
      return write(printable(text.slice(0, text.length - held.length)))
    }
    return Effect.flatMap(Stream.runForEach(bytes, writeChunk), () => write(printable(held + decoder.decode())))
  })

/** Prints a diff. A pipe or a file gets it exactly, so that `git apply` can take it. */
export const diff = (patch: string): Effect.Effect<void> => file(Stream.succeed(new TextEncoder().encode(patch)))

/** Prints the value as JSON if that was asked for, and otherwise the lines. */
export const result = (
  flags: { readonly json?: boolean | undefined },
  value: unknown,
  lines: () => string | ReadonlyArray<string>
): Effect.Effect<void> => (flags.json ? json(value) : print(lines()))

const clearLine = (): string => (process.stderr.isTTY ? "\r\x1b[K" : "")

/** Tells the user something that is no result. */
export const note = (message: string): void => void process.stderr.write(`${clearLine()}${oneLine(message)}\n`)

/** Tells the user that something is wrong. */
export const complain = (message: string): void => note(`rex: ${message}`)

/** Where a fault is, in the form that editors can jump to. */
export const place = (uri: string, line?: number, column?: number): string =>
  [uri, line, column].filter((part) => part !== undefined).join(":")

/** An error's message, with its place in front if it does not name the entry itself. */
export const explain = (error: ContentError): string => {
  if (error.uri === undefined) return error.message
  if (error._tag === "ContentFormatError") return `${place(error.uri, error.line, error.column)}: ${error.message}`
  return error.message.includes(error.uri) ? error.message : `${error.uri}: ${error.message}`
}

/** A whole number with commas. `toLocaleString` would take 25 ms to load its data. */
export const number = (amount: number): string => String(amount).replace(/\B(?=(?:\d{3})+$)/g, ",")

/** A number with its noun. */
export const count = (amount: number, one: string, many = `${one}s`): string =>
  `${number(amount)} ${amount === 1 ? one : many}`

/** A value of metadata, for people. */
export const show = (value: unknown): string => {
  if (value === undefined) return ""
  if (value instanceof Date) return value.toISOString().replace(/T00:00:00.000Z$|\.000(?=Z$)/, "")
  if (Array.isArray(value)) return value.map(show).join(", ")
  return typeof value === "object" ? JSON.stringify(value) : String(value)
}

// East Asian letters and emoji take two cells, and combining marks none.
const wide = /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Hangul}\p{Emoji_Presentation}\u3000-\u30ff\uff01-\uff60]/gu
const widthOf = (text: string): number =>
  /^[ -~]*$/.test(text) ? text.length : Array.from(text.replace(/\p{M}/gu, "").replace(wide, "  ")).length

/** Rows in aligned columns, under a heading. No rows give no lines. */
export const table = (
  heading: ReadonlyArray<string>,
  rows: ReadonlyArray<ReadonlyArray<unknown>>
): ReadonlyArray<string> => {
  if (rows.length === 0) return []
  const cells = [heading.map((name) => name.toUpperCase()), ...rows].map((row) =>
    row.map((value) => oneLine(show(value)))
  )
  // One very long cell pushes on its own row, and not on all.
  const widths = heading.map((_, column) =>
    Math.min(
      72,
      cells.reduce((most, row) => Math.max(most, widthOf(row[column] ?? "")), 0)
    )
  )
  const pad = (cell: string, column: number): string =>
    cell + " ".repeat(Math.max(0, (widths[column] ?? 0) - widthOf(cell)))
  return cells.map((row) => row.map(pad).join("  ").trimEnd())
}

/** Shows a status on standard error once work has run for a while, until the Scope closes. The function replaces it. */
export const progress = (initial: string): Effect.Effect<(status: string) => void, never, Scope.Scope> =>
  Effect.suspend(() => {
    let status = initial
    const { isTTY } = process.stderr
    const tick = (): void => void process.stderr.write(`${clearLine()}${oneLine(status)}${isTTY ? "" : "\n"}`)
    return Effect.as(
      Effect.acquireRelease(
        Effect.sync(() => setInterval(tick, isTTY ? 250 : 3000)),
        (timer) =>
          Effect.sync(() => {
            clearInterval(timer)
            process.stderr.write(clearLine())
          })
      ),
      (next: string) => {
        status = next
      }
    )
  })

/** The effect, with a status while it runs. */
export const during = <A, E>(status: string, effect: Effect.Effect<A, E>): Effect.Effect<A, E> =>
  Effect.scoped(Effect.zipRight(progress(status), effect))
