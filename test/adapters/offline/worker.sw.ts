import { createSyncHandler } from "../../../src/service-worker/SyncHandler.js"
import { open } from "./client.page.js"

const api = new URL(location.href).searchParams.get("api") as string

addEventListener("sync", createSyncHandler(open(api, { autoSync: false }).store))
