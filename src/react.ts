/**
 * Hooks and components for React 18 and 19.
 */
export { ContentComparison, type ContentComparisonProps } from "./integrations/react/ContentComparison.js"
export { ContentDisplay, type ContentDisplayProps } from "./integrations/react/ContentDisplay.js"
export { ContentEditor, type ContentEditorProps } from "./integrations/react/ContentEditor.js"
export { ContentProvider, type ContentProviderProps } from "./integrations/react/ContentProvider.js"
export type { DisplayComponents, Transformer, ViewProps } from "./integrations/react/display/View.js"
export type { Storage as DraftStorage } from "./integrations/react/editing/Draft.js"
export type {
  EditorComponents,
  EditorPlugin,
  FieldProps,
  InputProps,
  ToolbarProps
} from "./integrations/react/editing/Extensions.js"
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
export { contentStyles } from "./integrations/react/Styles.js"
export { type UseContentWrite, useContentWrite } from "./integrations/react/useContentWrite.js"
export { type UseSyncStatus, useSyncStatus } from "./integrations/react/useSyncStatus.js"
