/**
 * Hooks and components for React 18 and 19.
 */
export { ContentComparison, type ContentComparisonProps } from "./react/ContentComparison.js"
export { ContentDisplay, type ContentDisplayProps } from "./react/ContentDisplay.js"
export { ContentEditor, type ContentEditorProps } from "./react/ContentEditor.js"
export { ContentProvider, type ContentProviderProps } from "./react/ContentProvider.js"
export type { DisplayComponents, Transformer, ViewProps } from "./react/display/View.js"
export type { Storage as DraftStorage } from "./react/editing/Draft.js"
export type {
  EditorComponents,
  EditorPlugin,
  FieldProps,
  InputProps,
  ToolbarProps,
  VaultSettings
} from "./react/editing/Extensions.js"
export { type Preloaded, type PreloadOptions, preloadContent } from "./react/Preload.js"
export type { ContentRuntime, ContentSource } from "./react/Source.js"
export { contentStyles } from "./react/Styles.js"
export {
  type Loadable,
  type UseContent,
  useContent,
  useContentList,
  useContentQuery,
  useContentStore
} from "./react/useContent.js"
export { type UseContentWrite, useContentWrite } from "./react/useContentWrite.js"
export { type UseSyncStatus, useSyncStatus } from "./react/useSyncStatus.js"
