/**
 * Server-sent events as text, both ways, as the HTML standard defines them.
 */

/** One event. */
export interface Event {
  readonly type: string
  /** The position to resume from. */
  readonly id: string | undefined
  readonly data: string
}

/** The most characters in one event. A URI is far shorter, so more means that this is no stream of changes. */
export const eventLimit: number = 1024 * 1024

/** An event as text. */
export const encode = ({ data, id, type }: Event): string =>
  `${id === undefined ? "" : `id: ${id}\n`}event: ${type}\ndata: ${data.replace(/\r\n?|\n/g, "\ndata: ")}\n\n`

/** A parser for one stream. It takes bytes cut anywhere and gives the events that they end, or null past the limit. */
export const parser = (): ((bytes: Uint8Array) => Array<Event> | null) => {
  const decoder = new TextDecoder()
  let rest = ""
  let endedInReturn = false
  let type = ""
  let id: string | undefined
  let data: string | undefined

  return (bytes) => {
    const text = decoder.decode(bytes, { stream: true })
    if (text === "") return []
    const lines = (endedInReturn && text.startsWith("\n") ? text.slice(1) : text).split(/\r\n?|\n/)
    endedInReturn = text.endsWith("\r")
    lines[0] = rest + lines[0]
    rest = lines.pop() ?? ""
    const events: Array<Event> = []
    for (const line of lines) {
      const [, field, value = ""] = /^([^:]*):? ?(.*)$/s.exec(line) ?? []
      if (line === "") {
        if (data !== undefined) events.push({ type: type || "message", id, data })
        type = ""
        data = undefined
      } else if (field === "event") type = value
      else if (field === "id") id = value
      else if (field === "data") data = data === undefined ? value : `${data}\n${value}`
    }
    return rest.length + (data?.length ?? 0) > eventLimit ? null : events
  }
}
