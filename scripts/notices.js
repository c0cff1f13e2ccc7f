import { readdirSync, readFileSync, writeFileSync } from "node:fs"

/** Writes the licence of every package that went into an esbuild bundle. */
export const writeNotices = (metafile, path) => {
  const folders = new Set(
    Object.keys(metafile.inputs).flatMap((input) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(input) ?? [])
  )
  const notices = Array.from(folders, (folder) => {
    const { license, name, version } = JSON.parse(readFileSync(`${folder}/package.json`, "utf8"))
    const file = readdirSync(folder).find((each) => /^licen[cs]e/i.test(each))
    return `${name} ${version} (${license})\n\n${file === undefined ? "" : readFileSync(`${folder}/${file}`, "utf8")}`
  })
  writeFileSync(path, notices.sort().join("\n\n"))
}
