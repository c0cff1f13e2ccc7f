// What one user can check. test/servers/Disks.test.ts has the cases with several users, ACLs and mounts.
import * as Fs from "node:fs"
import { describe, expect, it } from "vitest"
import { createContentStore, createFileSystemAdapter, withVersioning } from "../../../src/promise.js"
import { site } from "./support.js"

const modeOf = (path: string): string => (Fs.statSync(path).mode & 0o7777).toString(8)
const modesIn = (folder: string): Array<string> => Fs.readdirSync(folder).map((name) => modeOf(`${folder}/${name}`))

describe("permissions", () => {
  it("of .rex follow the folder", async () => {
    const { at, folder, store } = site()
    Fs.chmodSync(folder, 0o770)
    await store.write("d/a.txt", { data: "", metadata: { n: 1 } })
    const paths = [".rex", ".rex/local", ".rex/meta/d", ".rex/local/.gitignore"]
    expect(paths.map(at).map(modeOf)).toEqual(["770", "770", "770", "660"])
  })

  it("let a setgid group write to new files and folders", async () => {
    const { at, folder, store } = site()
    Fs.chmodSync(folder, 0o2770)
    await store.write("d/a.txt", { data: "", metadata: { n: 1 } })
    await store.writeStream("b.bin", new Blob([new Uint8Array(9 * 2 ** 20)]).stream())
    await store.createDirectory("e/f")
    const paths = ["d", "e/f", "d/a.txt", "b.bin", ".rex/meta/d/a.txt.json"]
    expect(paths.map((path) => (Fs.statSync(at(path)).mode >> 3) & 7)).toEqual([7, 7, 6, 6, 6])
  })

  it.each([
    [0o664, 0o755, "664"],
    [0o750, 0o755, "640"],
    [0o644, 0o750, "640"],
    [0o644, 0o700, "600"]
  ])("of history and a sidecar follow a file of mode %i in a folder of mode %i", async (mode, around, expected) => {
    const { at, folder } = site({ "d/a.txt": "old" })
    Fs.chmodSync(at("d/a.txt"), mode)
    Fs.chmodSync(at("d"), around)
    const adapter = createFileSystemAdapter({ basePath: folder, durable: false })
    const store = createContentStore({ adapter, middleware: [withVersioning()] })
    await store.write("d/a.txt", { data: "new", metadata: { n: 1 } })
    const sidecars = modesIn(at(".rex/meta/d"))
    await store.delete("d/a.txt", { softDelete: true })
    await store.dispose()
    const history = ["logs", "versions"].flatMap((name) => modesIn(at(`.rex/private/history/${name}`)))
    expect([...sidecars, ...history]).toEqual(Array(4).fill(expected))
  })

  it("of an emptied folder are not lost with it", async () => {
    const { at, folder, store } = site({ "open/a.md": "", "shut/a.md": "" })
    for (const [path, mode] of Object.entries({ "": 0o755, open: 0o755, shut: 0o700 })) Fs.chmodSync(at(path), mode)
    await Promise.all([store.delete("open/a.md"), store.delete("shut/a.md")])
    expect(Fs.readdirSync(folder)).toEqual([".rex", "shut"])
  })
})
