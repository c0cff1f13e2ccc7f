import { expect, test } from "vitest"
import { renderMarkdown } from "../../src/markdown.js"
import * as Rex from "../../src/promise.js"
import { setUpReact } from "./support.js"

const open = setUpReact(19)

const mount = (name, content, uri = "a.md") =>
  open(
    ([name, content, uri]) => {
      page.open(content)
      page.show(name, { uri, onNavigate: (...to) => page.state.seen.push(to) })
    },
    [name, content, uri]
  )
const write = (tab, uri, data) => tab.evaluate(([uri, data]) => page.state.store.write(uri, { data }), [uri, data])
const text = (tab) =>
  expect.poll(async () => (await tab.locator(".rex-display").innerText()).replace(/\s+/g, " ").trim())
const svg = '<svg xmlns="http://www.w3.org/2000/svg" width="7" height="7"/>'

test("a wiki link hands over the note to make, or the heading to scroll to", async () => {
  const tab = await mount(
    "Display",
    { "n/a.md": "[[Missing note]] [[Page#Two words|go]]", "d/Page.md": "## Two words" },
    "n/a.md"
  )
  await tab.locator("[data-missing]").click()
  await tab.locator("[data-uri='d/Page.md']").click()
  const seen = await tab.evaluate(() => page.state.seen)
  expect(seen).toEqual([
    ["Missing note.md", ""],
    ["d/Page.md", "#user-content-two-words"]
  ])
  await tab.evaluate(([uri]) => page.show("Display", { uri }), seen[1])
  expect(await tab.locator(seen[1][1]).innerText()).toBe("Two words")
})

test("images are found by name, by a vault's rules and by a generator's, and have their width", async () => {
  const widths = (tab) =>
    expect.poll(() =>
      tab.locator("img").evaluateAll((all) => all.map(({ naturalWidth, width }) => [naturalWidth, width]))
    )
  const vault = { "a.md": "![[p.svg|100]] ![](p.svg)", "att/p.svg": svg, ".obsidian/app.json": "{}" }
  await widths(await mount("Display", vault)).toEqual([
    [7, 100],
    [7, 7]
  ])
  const hugo = { "content/a.md": "![](/p.svg)", "files/p.svg": svg, "hugo.toml": 'staticDir = "files"' }
  await widths(await mount("Display", hugo, "content/a.md")).toEqual([[7, 7]])
})

test("embeds stay current, and end at a cycle and at a number", async () => {
  const tab = await mount("Display", { "a.md": "![[b#One]] ![[#^x]]\n\nOwn ^x", "d/b.md": "# One\n\n![[a]]\n\n# Two" })
  await text(tab).toBe("One a Own Own")
  await write(tab, "d/b.md", "# One\n\nNew ![[b#One]]")
  await text(tab).toBe("One New b > One Own Own")
  await write(tab, "c.md", "copy")
  await write(tab, "a.md", "![[c]]\n\n".repeat(210))
  await text(tab).toBe(`${"copy ".repeat(200)}${"c ".repeat(10)}`.trim())
})

test("an edit leaves the other blocks alone, and a fold as the reader left it", async () => {
  const body = "# A\n\n> [!faq]- Why\n> So\n\n# A\n\n<kbd>K</kbd> ==m== %%c%%"
  const tab = await mount("Display", { "a.md": body })
  await tab.locator("summary").click()
  await tab.evaluate(() => Object.assign(document.querySelector("kbd"), { isSame: true }))
  await write(tab, "a.md", body.replace("So", "Since"))
  await text(tab).toBe("A Why Since A K m")
  await write(tab, "a.md", `# A\n\n${body.replace("So", "Since")}`)
  await text(tab).toBe("A A Why Since A K m")
  expect(
    await tab.evaluate(() => [
      document.querySelector("kbd").isSame,
      ...Array.from(document.querySelectorAll("h1"), ({ id }) => id)
    ])
  ).toEqual([true, "user-content-a", "user-content-a-1", "user-content-a-2"])
})

test("the editor's preview gives each block its line", async () => {
  const body = "# A\n\n%%\nhidden\n%%\n\nb[^1] [r]\n\n- c\n- d\n\n[r]: /r\n\n[^1]: N\n\n> [!tip]"
  const tab = await mount("Editor", { "a.md": body })
  const lines = () =>
    expect.poll(() =>
      tab
        .locator(".rex-preview [data-line]")
        .evaluateAll((all) => all.map((each) => each.localName + each.dataset.line).join())
    )
  await lines().toBe("h11,p7,ul9,div16")
  await write(tab, "a.md", `\n${body}`)
  await lines().toBe("h12,p8,ul10,div17")
})

test("the components take plugins", async () => {
  for (const name of ["Display", "Editor"]) {
    const tab = await open((name) => {
      const append = (value) => [() => (tree) => void tree.children[0].children.push({ type: "text", value })]
      page.open({ "a.md": "a" })
      page.show(name, { uri: "a.md", remarkPlugins: append("1"), rehypePlugins: append("2") })
    }, name)
    await text(tab).toBe("a12")
  }
})

const run = "top.ran=true"
const hostile = [
  `<script>${run}</script>`,
  `<img src="data:image/png," onerror="${run}"> <b onclick="${run}">b</b> <details open ontoggle="${run}">d</details>`,
  `<svg onload="${run}"><a xlink:href="javascript:${run}">s</a></svg> <iframe srcdoc="<script>${run}</script>"></iframe>`,
  `[a](javascript:${run}) <a href="jav&#x09;ascript:${run}">a</a> <a href=" JAVASCRIPT:${run}">a</a> [d](data:text/html,x)`,
  `<form action="javascript:${run}"><button>f</button></form> <video src="javascript:${run}" poster="javascript:${run}"></video>`,
  `<div><math><mtext><table><mglyph><style></style><img title="</style><img src=x onerror=${run}>"></table></mtext></math></div>`,
  `[[javascript:${run}]] [[b|<img src=x onerror=${run}>]] ![[p.png|" onerror="${run}]] [x]({{ "javascript:${run}" | relative_url }})`,
  `> [!x] <img src=x onerror=${run}>\n\n# t {#"onclick="${run}}\n\n| <b onclick="${run}">c</b> |\n| - |\n\nEnd`
].join("\n\n")

/** What the browser itself finds that could run. */
const dangers = (tab) =>
  tab.locator("#root").evaluate((root) =>
    Array.from(root.querySelectorAll(":is(.rex-display) *:not(style)"))
      .flatMap((node) => [
        ...(/^(?:script|iframe|form|svg|math|object)$/.test(node.localName) ? [node.localName] : []),
        ...node.getAttributeNames().filter((name) => name.startsWith("on")),
        ...[node.href, node.src, node.poster].filter((url) => /^(?:javascript:|data:text)/.test(url ?? ""))
      ])
      .concat(globalThis.ran ?? [])
  )

test("nothing runs, in a page or in an embed, whatever linkTo and url give", async () => {
  const initialContent = { "a.md": `${hostile}\n\n![[b]]`, "b.md": hostile }
  const tab = await mount("Display", initialContent)
  await tab.evaluate((run) => page.show("Display", { uri: "a.md", linkTo: () => `javascript:${run}//` }), run)
  await text(tab).toMatch(/End.*End/)
  await expect.poll(() => tab.locator("[data-uri][href]").count()).toBe(0)
  expect(await dangers(tab)).toEqual([])

  const store = Rex.createContentStore({ adapter: Rex.createMemoryAdapter({ initialContent }) })
  const inPage = async (options) => {
    const { html } = await renderMarkdown(await store.read("a.md"), { store, ...options })
    const plain = await tab.context().browser().newPage()
    await plain.setContent(`<div id="root"><div class="rex-display">${html}</div></div>`)
    await text(plain).toMatch(/End.*End/)
    return dangers(plain).finally(() => plain.close())
  }
  for (const url of [undefined, (uri) => uri, () => ` \tJava\nScript:${run}//`, () => `"><script>${run}</script>`])
    expect(await inPage({ url })).toEqual([])
  expect(await inPage({ sanitize: false })).toEqual(expect.arrayContaining(["script", "onclick", true]))
  await store.dispose()
})
