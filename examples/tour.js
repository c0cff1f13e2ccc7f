// A tour of the main job, on a temporary copy of a folder: query, edit one field, see a stale write refused, and then
// preview a bulk edit, make it and undo it.
import { spawnSync } from "node:child_process"
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join, resolve } from "node:path"
import { fileURLToPath } from "node:url"
import { isDeepStrictEqual } from "node:util"
import { createContentStore, createFileSystemAdapter, describeFields } from "rex-content/promise"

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

/** Runs the `rex` command on the copy, and gives the lines that it prints. */
const rex = (...words) => {
  const binary = fileURLToPath(new URL("bin/rex.js", import.meta.resolve("rex-content")))
  const options = { cwd: copy, encoding: "utf8", env: { ...process.env, REX_NO_INDEX: "1" }, maxBuffer: Infinity }
  const start = globalThis.Deno ? ["run", "--allow-all", binary] : [binary]
  const { status, stderr, stdout } = spawnSync(process.execPath, [...start, ...words], options)
  if (status !== 0) throw new Error(`rex ${words.join(" ")} failed: ${stderr}`)
  return stdout.trimEnd().split(/\r?\n/)
}

const shortened = (lines, most) =>
  lines.length > most ? [...lines.slice(0, most), `(${lines.length - most} more lines)`] : lines

const bulkTour = async (store) => {
  const paths = (await describeFields(store)).fields.map(({ path }) => path)
  const from = paths.includes("title") ? "title" : paths[0]
  let to = "heading"
  while (paths.includes(to)) to += "_"
  const edit = ["edit", "--rename", `${from}=${to}`]
  const uris = await store.list()
  const snapshot = () => Promise.all(uris.map(async (uri) => (await store.open(uri)).bytes))
  const before = await snapshot()

  step(`4. Preview an edit of every entry: rex ${edit.join(" ")} --dry-run`, shortened(rex(...edit, "--dry-run"), 16))
  step("5. Make it, in one transaction. Then take it back: rex undo", [rex(...edit).at(-1), rex("undo").at(-1)])
  if (!isDeepStrictEqual(await snapshot(), before)) throw new Error("The undo left a file changed.")
  console.log("   Every file is as it was, byte for byte.")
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
  await bulkTour(store)
} finally {
  await store.dispose()
  rmSync(copy, { recursive: true, force: true })
}
