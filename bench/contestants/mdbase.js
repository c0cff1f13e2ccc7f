// The same query in mdbase. Usage: node mdbase.js FOLDER PROJECT
// Its config lies in PROJECT, so that the site stays as it is. It runs without its cache, which needs a native build of SQLite.
import { Collection, loadConfigAsync } from "@callumalpass/mdbase"

const [folder, project] = process.argv.slice(2)
const { config } = await loadConfigAsync(project)
const collection = new Collection(folder, config, new Map())
const { results } = await collection.query({ where: 'title.startsWith("M")' })
console.log(JSON.stringify({ entries: results.map(({ frontmatter, path }) => ({ uri: path, metadata: frontmatter })) }))
await collection.close()
