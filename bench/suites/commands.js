// A query as a whole process, beside the script that people write today: tinyglobby, readFileSync and gray-matter.
import { contest, rex, script } from "../support/processes.js"
import { comparable } from "../support/site.js"

export const run = async (setting) => {
  const cwd = await setting.site(setting.files)
  const result = (output) =>
    comparable(
      cwd,
      JSON.parse(output).entries.map(({ uri }) => uri)
    )
  const args = rex("query", "**/*.{md,mdx,markdown}", "--where", "title^=M", "--json")
  await contest(setting, {
    contestants: {
      "The script": { args: script("gray-matter", cwd), result },
      program: { args: script("program", cwd), result },
      first: { args, cwd, result },
      indexed: { args, cwd, result, saved: true }
    },
    rows: [
      ["A Promise program: import, query, dispose", "program", "The script"],
      ["`rex query`, first run", "first", "The script"],
      ["`rex query` with its saved index", "indexed", "The script"]
    ]
  })
}
