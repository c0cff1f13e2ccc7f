/**
 * Whether a text may spell a name in a link, found without parsing it. The test errs only towards yes.
 */

/** It takes text, or UTF-8 that is read as Latin-1, which spares decoding it. */
export type NameTest = (text: string) => boolean

/** A letter or a digit that is written as something else: percent-encoded, as a character reference, or as an escape. */
const encoded = [
  /%(?:3\d|[46][1-9a-f]|[57][\da]|c3%9f|c4%b1|c5%bf|e2%84%aa|ef%ac|[c-f][\da-f](?:%[\da-f]{2})?[\\&])/i,
  /&(?!(?:amp|lt|gt|quot|apos|nbsp|[mn]dash|[lr][sd]quo|hellip);)#?\w+;/,
  /\\(?:[xuU][\da-fA-F]{2}|(?<=[a-zA-Z\d]\\)[\r\n])/,
  // The characters whose other case is ASCII, but for ß: ı, ſ, the kelvin sign and ﬀ to ﬆ.
  /[ıſ\u212aﬀ-ﬆ]|\xc4\xb1|\xc5\xbf|\xe2\x84\xaa|\xef\xac/
]

const sharpS = /ß|\xc3\x9f/
const gap = /(?:%[\da-f]{2}|&\w+;|\\[a-z]|[^a-z\d])+/.source

/** The runs of a name's ASCII words, each as a pattern. Accented words are left out, since they have several spellings. */
const runsOf = (name: string): Array<RegExp> =>
  (/[%&]/.test(name) ? [] : name.toLowerCase().split(/[ -/:-@[-`{-~]+/))
    .map((word) => (/^[a-z\d]+$/.test(word) ? word : "\0"))
    .join(" ")
    .split("\0")
    .filter((run) => run.trim() !== "")
    .map((run) => new RegExp(run.trim().replaceAll(" ", gap), "i"))

/** The test for any of some names. */
export const make = (names: ReadonlyArray<string>): NameTest => {
  const all = Array.from(new Set(names), runsOf)
  const disguises = names.some((name) => /ss/i.test(name)) ? [...encoded, sharpS] : encoded
  return (text) =>
    all.some((runs) => runs.every((run) => run.test(text))) || disguises.some((disguise) => disguise.test(text))
}
