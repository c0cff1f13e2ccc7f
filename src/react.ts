/**
 * Hooks and components for React 18 and 19.
 */
export { ContentProvider, type ContentProviderProps } from "./integrations/react/ContentProvider.js"
export { type Preloaded, type PreloadOptions, preloadContent } from "./integrations/react/Preload.js"
export {
  type Loadable,
  type UseContent,
  useContent,
  useContentList,
  useContentQuery,
  useContentStore
} from "./integrations/react/Reading.js"
export type { ContentRuntime, ContentSource } from "./integrations/react/Source.js"
export { type UseContentWrite, useContentWrite } from "./integrations/react/useContentWrite.js"
export { type UseSyncStatus, useSyncStatus } from "./integrations/react/useSyncStatus.js"
