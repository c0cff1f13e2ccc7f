// content-collections, building the metadata alone. Usage: node content-collections.js CONFIG
import { dirname } from "node:path"
import { pathToFileURL } from "node:url"
import { createBuilder } from "@content-collections/core"

await (await createBuilder(process.argv[2])).build()
const { allPages } = await import(pathToFileURL(`${dirname(process.argv[2])}/.content-collections/generated/index.js`))
console.log(JSON.stringify(allPages.filter(({ title }) => title?.startsWith?.("M")).map(({ _meta }) => _meta.filePath)))
