/**
 * The subset of XML that S3 uses: elements with no attributes that matter, and none inside another of its own name.
 */

const entities: Readonly<Record<string, string>> = { amp: "&", lt: "<", gt: ">", quot: '"', apos: "'" }

const decode = (text: string): string =>
  text.replace(/&(?:(amp|lt|gt|quot|apos)|#(x[\da-fA-F]{1,5}|\d{1,6}));/g, (_, name?: string, code?: string) =>
    name === undefined ? String.fromCodePoint(Number(`0${code}`)) : (entities[name] ?? "")
  )

/** The text of every element with this name. */
export const all = (xml: string, name: string): Array<string> =>
  Array.from(xml.matchAll(new RegExp(`<${name}>([^<]*)</${name}>`, "g")), ([, text = ""]) => decode(text))

/** The text of the first element with this name. */
export const first = (xml: string, name: string): string | undefined => all(xml, name)[0]

/** The XML inside every element with this name. */
export const blocks = (xml: string, name: string): Array<string> =>
  xml
    .split(`</${name}>`)
    .slice(0, -1)
    .map((part) => part.slice(part.lastIndexOf(`<${name}>`) + name.length + 2))

/** An element that holds text. */
export const element = (name: string, text: string | number): string =>
  `<${name}>${String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;")}</${name}>`
