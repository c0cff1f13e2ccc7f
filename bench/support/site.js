// The folders that the benchmarks work on.
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs"
import { dirname, join } from "node:path"
import { setTimeout as sleep } from "node:timers/promises"

const words =
  "a bed compost dig early frost grow harvest in leek mulch of plant root seed soil the to water with".split(" ")

/** The same numbers on every run. */
const generator = (seed) => {
  let state = seed
  return (below) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0
    return Math.floor((state / 2 ** 32) * below)
  }
}

/** A page like those of a documentation site: some frontmatter, and about 6 kB of text. */
export const page = (index) => {
  const pick = generator(index + 1)
  const phrase = (length) => Array.from({ length }, () => words[pick(words.length)]).join(" ")
  const sentence = (length) => phrase(length).replace(/^./, (letter) => letter.toUpperCase())
  const fields = [
    `title: ${pick(4) === 0 ? JSON.stringify(`${sentence(2)}: ${phrase(3)}`) : sentence(4)}`,
    `description: ${sentence(14)}.`,
    `date: ${2020 + pick(10)}-0${1 + pick(9)}-${10 + pick(18)}`,
    pick(2) === 0 ? `tags: [${phrase(1)}, ${phrase(1)}]` : `tags:\n  - ${phrase(1)}\n  - ${phrase(1)}`,
    pick(5) === 0 && "draft: true # until it is checked",
    pick(3) === 0 && `sidebar:\n  order: ${pick(50)}\n  label: ${sentence(2)}`,
    pick(40) === 0 && `summary: >\n  ${sentence(10)}\n  ${phrase(8)}.`
  ]
  const sections = Array.from({ length: 2 + pick(14) }, () => `## ${sentence(3)}\n\n${sentence(60 + pick(140))}.\n`)
  return `---\n${fields.filter(Boolean).join("\n")}\n---\n\n${sections.join("\n")}`
}

/** An index rightly distrusts files that changed a moment ago, and those of a real site did not. */
export const settle = () => sleep(3000)

const fill = (folder, count, corpus) => {
  const originals =
    corpus &&
    readdirSync(corpus, { recursive: true })
      .filter((path) => /\.(?:md|mdx|markdown)$/.test(path))
      .sort()
  if (originals?.length === 0) throw new Error(`${corpus} has no Markdown files.`)
  for (let index = 0; index < count; index++) {
    const copy = originals && Math.floor(index / originals.length)
    const original = originals?.[index % originals.length]
    const path = join(
      folder,
      original ? `${copy}/${original}` : `part-${index % 20}/topic-${Math.floor(index / 500)}/${index}.md`
    )
    mkdirSync(dirname(path), { recursive: true })
    // gray-matter remembers each text that it has seen, and the files of a real site all differ.
    writeFileSync(path, original ? `${readFileSync(join(corpus, original), "utf8")}\nCopy ${copy}.\n` : page(index))
  }
}

/** Fills a folder with generated pages, or with copies of a corpus, unless an earlier run has done so. */
export const makeSite = async (folder, count, corpus) => {
  if (existsSync(folder)) return folder
  const partial = `${folder}.${process.pid}`
  fill(partial, count, corpus)
  renameSync(partial, folder)
  await settle()
  return folder
}

/** Makes `target` a new copy of a folder, for a contestant that changes files. */
export const copySite = (folder, target) => {
  rmSync(target, { recursive: true, force: true })
  cpSync(folder, target, { recursive: true })
  return target
}

/** The peers read only YAML frontmatter at the very top of a file, so results are compared on such files. */
export const comparable = (folder, uris) =>
  uris.filter((uri) => readFileSync(join(folder, uri), "latin1").startsWith("---")).sort()
