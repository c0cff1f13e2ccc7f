// node examples/everywhere/node.js [folder]
import * as Effect from "effect/Effect"
import { NodeContent } from "rex-content/node"
import { program } from "./program.js"

const layer = NodeContent.layer({ basePath: process.argv[2] ?? "content" })

console.log(JSON.stringify(await Effect.runPromise(Effect.provide(program, layer))))
