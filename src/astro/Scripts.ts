/**
 * Whether a file could run script once a site serves it. A static host sends no policy that would stop that, so such a
 * file would undo the sanitising of the page that links to it. In doubt, the answer is yes.
 */
import { createReadStream } from "node:fs"

/** Pages, whatever they start with, and SVG that is compressed. */
const alwaysActive = /\.(?:[psx]?html?|xht|php\d?|svgz)$/i

/** Anything but white space and the bytes of a byte order mark. */
const firstCharacter = /[^\s\xef\xbb\xbf\xfe\xff]/

const active: ReadonlyArray<RegExp> = [
  /[<:](?:script|i?frame|embed|object)[\s/>]/i,
  /[\s/"']on[a-z]+\s*=/i,
  // XSLT, an entity that is more than a namespace's URL, and the escapes of ISO-2022 can each spell what is not in the text.
  /<\?xml-stylesheet/i,
  /<!ENTITY(?!\s+\w+\s+"https?:\/\/[\w./-]*")/i,
  // biome-ignore lint/suspicious/noControlCharactersInRegex: it is the escape that is looked for
  /\x1b/
]

/** The text as a browser reads a URL in it: with its character references decoded, and without tabs and line ends. */
const asUrls = (text: string): string =>
  text
    .replace(/&#(x[\da-f]+|\d+);?/gi, (_, code: string) => String.fromCharCode(Number(`0${code}`)))
    .replace(/[\t\n\r]|&(?:Tab|NewLine);/g, "")

/** The file's ASCII, in UTF-16 too, if it starts as markup does. Any other file is not read to its end. */
const readMarkup = async (path: string): Promise<string> => {
  let text = ""
  let first: string | undefined
  for await (const chunk of createReadStream(path, "latin1")) {
    const part = (chunk as string).replaceAll("\0", "")
    first ??= firstCharacter.exec(part)?.[0]
    if (first === "<") text += part
    else if (first !== undefined) break
  }
  return text
}

/** Judges the file at a path, which is to be served under a name. */
export const mayRun = async (path: string, name: string): Promise<boolean> => {
  if (alwaysActive.test(name)) return true
  const text = await readMarkup(path)
  return active.some((pattern) => pattern.test(text)) || /javascript(?::|&colon;)/i.test(asUrls(text))
}
