/**
 * The FileSystem adapter for the Promise API.
 */
import * as Either from "effect/Either"
import * as FileSystemAdapter from "../adapters/filesystem/FileSystemAdapter.js"
import { check } from "../adapters/filesystem/FileSystemOptions.js"
import * as Adapter from "./Adapter.js"

export type { FileSystemOptions, FileWatchOptions } from "../adapters/filesystem/FileSystemAdapter.js"

/** Content in a folder: `./content`, unless `basePath` names another. */
export const createFileSystemAdapter = (options: FileSystemAdapter.FileSystemOptions = {}): Adapter.Adapter => {
  Either.getOrThrowWith(check("createFileSystemAdapter", options), (error) => error)
  return Adapter.create("createFileSystemAdapter", FileSystemAdapter, options)
}
