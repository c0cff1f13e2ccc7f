import * as FileSystemAdapter from "../../src/adapters/filesystem/FileSystemAdapter.js"
import { createFileSystemAdapter } from "../../src/promise/filesystem.js"
import type { Candidate } from "../../src/testing/AdapterLaws.js"
import { folder } from "../support/backends.js"
import { describeLaws } from "../support/laws.js"

const inFolder = (open: (options: { basePath: string; durable: boolean }) => Candidate) => () => {
  const options = { basePath: folder(), durable: false }
  return { adapter: open(options), reopen: () => open(options) }
}

describeLaws("FileSystem", {
  create: inFolder(FileSystemAdapter.layer),
  runs: 3
})

describeLaws("createFileSystemAdapter", { create: inFolder(createFileSystemAdapter), runs: 2, views: ["direct"] })
