// Velite, building the metadata alone. Usage: node velite.js CONFIG
import { build } from "velite"

const { pages } = await build({ config: process.argv[2], clean: true, logLevel: "silent" })
console.log(JSON.stringify(pages.filter(({ title }) => title?.startsWith?.("M")).map(({ uri }) => uri)))
