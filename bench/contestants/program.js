// The same query through the Promise API. Usage: node program.js FOLDER
import { createContentStore, createFileSystemAdapter } from "../../dist/promise.node.js"

const store = createContentStore({ adapter: createFileSystemAdapter({ basePath: process.argv[2] }) })
const { entries } = await store.query({ pattern: "**/*.{md,mdx,markdown}", metadata: { title: { $startsWith: "M" } } })
console.log(JSON.stringify({ entries }))
await store.dispose()
