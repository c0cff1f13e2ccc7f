import { mkdtempSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import * as FileSystemAdapter from "../../../src/adapters/filesystem/FileSystemAdapter.js"
import { createFileSystemAdapter } from "../../../src/promise/filesystem.js"
import { describeLaws } from "../../support/laws.js"

const inFolder = (make: typeof FileSystemAdapter.layer | typeof createFileSystemAdapter) => () => {
  const basePath = mkdtempSync(join(tmpdir(), "rex-laws-"))
  const open = () => make({ basePath, durable: false })
  return { adapter: open(), reopen: open, cleanup: () => rmSync(basePath, { recursive: true }) }
}

describeLaws("a folder", { create: inFolder(FileSystemAdapter.layer), runs: 3 })
describeLaws("a folder, through the facade", { create: inFolder(createFileSystemAdapter), runs: 1, views: ["direct"] })
