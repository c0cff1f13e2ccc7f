// An offline client of the site's own server, for a page or a service worker.
import { createIndexedDBAdapter } from "../../../src/promise/browser.js"
import { createHttpAdapter } from "../../../src/promise/http.js"
import { createOfflineAdapter } from "../../../src/promise/offline.js"
import { createContentStore } from "../../../src/promise/Store.js"

export { requestBackgroundSync } from "../../../src/service-worker/SyncHandler.js"

export const open = (baseUrl: string, options = {}) => {
  const remote = createHttpAdapter({ baseUrl, retryOptions: { maxRetries: 0 } })
  const adapter = createOfflineAdapter({ local: createIndexedDBAdapter(), remote, retryDelay: 20, ...options })
  return { adapter, store: createContentStore({ adapter }) }
}
