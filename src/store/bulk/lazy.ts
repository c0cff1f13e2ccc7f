/**
 * What `import()` loads for a bulk edit. One chunk for both splits a page into fewer files.
 */
export { renameField } from "../../formats/RenameField.js"
export * as Preview from "./Preview.js"
