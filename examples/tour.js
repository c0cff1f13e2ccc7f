// A tour of the main job, on a temporary copy of a folder: query, edit one field, and see a stale write refused.
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join, resolve } from "node:path"
import { fileURLToPath } from "node:url"
import { createContentStore, createFileSystemAdapter } from "rex-content/promise"

const copyFolder = (from, to) => {
  mkdirSync(to, { recursive: true })
  for (const item of readdirSync(from, { withFileTypes: true })) {
    const [source, target] = [join(from, item.name), join(to, item.name)]
    if (item.isFile()) writeFileSync(target, readFileSync(source))
    else if (item.isDirectory() && source !== copy && ![".git", "node_modules"].includes(item.name))
      copyFolder(source, target)
  }
}

/** The lines between the common start and the common end. */
const diff = (before, after) => {
  const [old, fresh] = [before.split(/\r?\n/), after.split(/\r?\n/)]
  while (old.length > 0 && old[0] === fresh[0]) for (const lines of [old, fresh]) lines.shift()
  while (old.length > 0 && old.at(-1) === fresh.at(-1)) for (const lines of [old, fresh]) lines.pop()
  return [...old.map((line) => `- ${line}`), ...fresh.map((line) => `+ ${line}`)]
}

const step = (title, lines) => console.log([`\n${title}`, ...lines.map((line) => `   ${line}`)].join("\n"))

/** An entry with frontmatter: a draft if there is one. A folder with none gets one. */
const chooseEntry = async (store) => {
  const { entries } = await store.query({ pattern: "**/*.{md,mdx,markdown}" })
  for (const { uri } of [...entries.filter(({ metadata }) => metadata.draft === true), ...entries]) {
    const entry = await store.read(uri).catch(() => undefined)
    if (Object.keys(entry?.metadata ?? {}).length > 0) return entry
  }
  const { uri } = await store.write("rex-tour.md", { data: "Hello.\n", metadata: { title: "Tour", draft: true } })
  console.log(`\nNo file here has frontmatter, so the copy gets ${uri}.`)
  return store.read(uri)
}

const tour = async (store) => {
  const { errors, total } = await store.query({ limit: 0 })
  const title = { $exists: true }
  const titled = await store.query({ metadata: { title }, limit: 5 })
  const dated = await store.query({
    metadata: { title, date: { $gte: new Date(0) } },
    sortBy: "metadata.date",
    sortDirection: "desc",
    limit: 5
  })
  const [label, { entries }] = dated.total > 0 ? ["The newest", dated] : ["The first", titled]
  step(`1. Query. Of ${total} entries, ${titled.total} have a title. ${label}:`, [
    ...entries.map(({ metadata, uri }) => `${uri}  ${JSON.stringify(metadata.title)}`),
    ...errors.map(({ message, uri }) => `(skipped ${uri}: ${message})`)
  ])

  const { metadata, revision, uri } = await chooseEntry(store)
  const source = async () => (await store.read(uri, { format: "source" })).data
  const before = await source()
  const change = typeof metadata.draft === "boolean" ? { draft: !metadata.draft } : { toured: metadata.toured !== true }
  await store.update(uri, (entry) => ({ metadata: { ...entry.metadata, ...change } }))
  step(`2. Edit one field of ${uri}. Nothing else in the file changes:`, diff(before, await source()))

  const outcome = await store.write(uri, { data: "Overwritten!" }, { ifRevision: revision }).catch((error) => error)
  if (outcome._tag !== "ContentConflictError") throw new Error("The stale write was not refused.", { cause: outcome })
  step("3. Write with the revision from before that edit. It is refused:", [`${outcome._tag}: ${outcome.message}`])
}

// npm runs scripts in the package's folder, and INIT_CWD is where the user was.
const folder = resolve(process.env.INIT_CWD ?? ".", process.argv[2] ?? fileURLToPath(new URL("site", import.meta.url)))
if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) {
  console.error(`There is no folder at ${folder}.`)
  process.exit(1)
}
const copy = mkdtempSync(join(tmpdir(), "rex-tour-"))
const store = createContentStore({ adapter: createFileSystemAdapter({ basePath: copy }) })
try {
  copyFolder(folder, copy)
  console.log(`Working on a temporary copy of ${folder}`)
  await tour(store)
} finally {
  await store.dispose()
  rmSync(copy, { recursive: true, force: true })
}
