// A page that takes two names from the Effect API.
import { ContentStore, MemoryAdapter } from "../../src/index.js"

export const layers = [ContentStore.layer(), MemoryAdapter.layer()]
