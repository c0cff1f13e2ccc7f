import { readdirSync, readFileSync, rmSync } from "node:fs"
import { join } from "node:path"
import { expect, test } from "vitest"
import { setUpExample } from "./project.js"

const { build, folder, serve, write } = setUpExample("astro")

const read = (path) => readFileSync(join(folder, path), "utf8")
const post = (body, title = "T") => `---\ntitle: ${title}\n---\n${body}\n`
const svg = (width) => `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="9"/>`

test("the example builds, and shows a post with its image", async () => {
  await build()
  const { origin, tab, widths } = await serve("preview", "--host")
  await tab.goto(`${origin}/posts/soup/`)
  await widths().toEqual([240])
  await tab.getByRole("link", { name: "stock" }).click()
  await widths().toEqual([120])
  expect(await tab.locator(":target").innerText()).toBe("The day before")
})

test("in astro dev, an open page follows its text, its embeds and its images", async () => {
  const { origin, output, poll, tab, text, widths } = await serve("dev", "--host")
  const status = (id) => poll(() => fetch(`${origin}/posts/${id}/`).then(({ status }) => status))
  await tab.goto(`${origin}/posts/soup/`)
  await widths().toEqual([240])

  write("content/posts/soup.md", post("Edited ![[dot.svg]] ![[Part]]"))
  await text().toContain("Edited")
  write("content/elsewhere/Part.md", "Embedded")
  write("content/images/dot.svg", svg(7))
  await text().toContain("Embedded")
  await widths().toEqual([7])
  write("content/images/dot.svg", svg(8))
  await widths().toEqual([8])

  write("content/posts/new.md", post("", "[no, text]"))
  await poll(output).toMatch(/posts\/new\.md: .*schema/)
  write("content/posts/new.md", post(""))
  await status("new").toBe(200)
  rmSync(join(folder, "content/posts/new.md"))
  await status("new").toBe(404)
})

test("a store that is no folder gives images in the body and in fields, and other files", async () => {
  const png = [...readFileSync(join(folder, "content/images/bowl.png"))]
  const page = {
    data: '![it\'s "a" & b](<../img/a é.png>) [File](../a.csv) `__ASTRO_IMAGE_="x"`',
    metadata: { cover: "[[a é.png]]", more: [{ at: "../img/a é.png" }] }
  }
  const draft = { data: "[Plan](../plan.csv) ![](../sketch.svg)", metadata: { ...page.metadata, draft: true } }
  const drafted = { "p/b.md": draft, "plan.csv": "3,4", "sketch.svg": svg(5) }
  write(
    "src/content.config.js",
    `import { defineCollection, z } from "astro:content"
    import { rexLoader } from "rex-content/astro"
    import { createContentStore, createMemoryAdapter } from "rex-content/promise"
    const initialContent = { ...${JSON.stringify(drafted)}, "p/a.md": ${JSON.stringify(page)}, "a.csv": "1,2", "img/a é.png": { data: new Uint8Array([${png}]) } }
    const loader = rexLoader({ store: createContentStore({ adapter: createMemoryAdapter({ initialContent }) }), pattern: "p/*" })
    const schema = ({ image }) => z.object({ draft: z.boolean().optional(), cover: image(), more: z.array(z.object({ at: image() })) })
    export const collections = { posts: defineCollection({ loader, schema }) }`
  )
  const path = "src/pages/posts/[...id].astro"
  const images = '<Image src={Astro.props.data.cover} width={60} alt="" /><img src={Astro.props.data.more[0].at.src} />'
  write(
    path,
    read(path)
      .replace("---\n", '---\nimport { Image } from "astro:assets"\n')
      .replace("<Content />", `$&${images}`)
      .replace('"posts"', '"posts", ({ data }) => !data.draft')
  )
  await build()
  const built = readdirSync(join(folder, "dist"), { recursive: true }).join("\n")
  expect(built.match(/\b(?:a\.csv|plan|sketch)\b/g).sort()).toEqual(["a.csv", "sketch"])
  const { origin, tab, text, widths } = await serve("preview", "--host")
  await tab.goto(`${origin}/posts/a/`)
  await widths().toEqual([240, 60, 240])
  await text().toContain('__ASTRO_IMAGE_="x"')
  expect(await tab.locator("img").first().getAttribute("alt")).toBe('it\'s "a" & b')
  expect(await (await fetch(origin + (await tab.locator("a").getAttribute("href")))).text()).toBe("1,2")
  expect((await fetch(`${origin}/posts/soup/`)).status).toBe(404)

  write("src/content.config.js", read("src/content.config.js").replace("cover: image()", "cover: z.number()"))
  await expect(build()).rejects.toThrow(/p\/a\.md: .*schema.*cover/s)
})
