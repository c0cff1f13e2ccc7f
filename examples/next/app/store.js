import { createContentStore } from "rex-content/promise"

export const store = createContentStore()
