import { createContentHandler } from "rex-content/server"
import { store } from "../../store.js"

export const GET = createContentHandler(store, { mountPath: "/content" })
export const POST = GET
