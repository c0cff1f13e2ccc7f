import rehypeHighlight from "rehype-highlight"
import rehypeKatex from "rehype-katex"
import remarkMath from "remark-math"
import { expect, test } from "vitest"
import { renderMarkdown, sanitizeSchema } from "../../src/markdown.js"

const html = async (data, options?, uri = "a.md") =>
  (await renderMarkdown({ uri, data }, options)).html.replace(/(?<=>)\n+|\n+(?=<)/g, "").trim()

const title = (text) => `<div class="rex-callout-title">${text}</div>`
const content = (text) => `<div class="rex-callout-content">${text}</div>`

test.each([
  ["[[Page]] [[Page|the *page*]]", '<p><a href="/Page.md">Page</a> <a href="/Page.md">the *page*</a></p>'],
  ["[[Page#Two words]]", '<p><a href="/Page.md#user-content-two-words">Page > Two words</a></p>'],
  [
    "[[#Two words]] [[P#One#Two|x]]",
    '<p><a href="#user-content-two-words">Two words</a> <a href="/P.md#user-content-two">x</a></p>'
  ],
  ["[[_index]] and [[b_]]", '<p><a href="/_index.md">_index</a> and <a href="/b_.md">b_</a></p>'],
  ["[[v1.2 notes]]", '<p><a href="/v1.2%20notes.md">v1.2 notes</a></p>'],
  ["\\[[a]] `[[b]]` $[[1,2]]$", "<p>[[a]] <code>[[b]]</code> $[[1,2]]$</p>"],
  ["[[1]](https://example.org)", '<p><a href="https://example.org">[1]</a></p>'],
  ["\ufeff> a\r\n> [[b]]\r\n", '<blockquote><p>a<a href="/b.md">b</a></p></blockquote>'],
  ["| [[a\\|b]] |\n| - |", '<table><thead><tr><th><a href="/a.md">b</a></th></tr></thead></table>'],
  ["![[pic.png|100]]", '<p><img src="/pic.png" alt="pic.png" width="100"></p>'],
  ["![[pic.png|A cat|100x50]]", '<p><img src="/pic.png" alt="A cat" width="100" height="50"></p>'],
  [
    "![A cat|100](p.png) ![2031](p.png)",
    '<p><img src="/p.png" alt="A cat" width="100"> <img src="/p.png" alt="2031"></p>'
  ],
  [
    "![[a.mp3]] ![[a.pdf#page=2]]",
    '<p><audio src="/a.mp3" controls></audio> <a href="/a.pdf#page=2">a.pdf > page=2</a></p>'
  ],
  [
    "> [!warning] Hot *pan*\n> Mind it",
    `<div class="rex-callout" data-callout="warning">${title("Hot <em>pan</em>")}${content("<p>Mind it</p>")}</div>`
  ],
  [
    "> [!NOTE]\n> > [!tip]",
    `<div class="rex-callout" data-callout="note">${title("Note")}${content(`<div class="rex-callout" data-callout="tip">${title("Tip")}</div>`)}</div>`
  ],
  [
    "> [!faq]- Why\n>\n> So",
    `<details class="rex-callout" data-callout="faq"><summary class="rex-callout-title">Why</summary>${content("<p>So</p>")}</details>`
  ],
  [
    "> [!faq]+",
    '<details class="rex-callout" data-callout="faq" open><summary class="rex-callout-title">Faq</summary></details>'
  ],
  ["==a **b**== `==c==`", "<p><mark>a <strong>b</strong></mark> <code>==c==</code></p>"],
  ["a == b, c==d, e==f, x === y, \\==z==", "<p>a == b, c==d, e==f, x === y, ==z==</p>"],
  ["a %%b%% c `%%d%%`", "<p>a  c <code>%%d%%</code></p>"],
  ["- a\n%%\n# b\n\n[[c]]\n%%\n- d", "<ul><li>a</li><li>d</li></ul>"],
  ["<kbd>Ctrl</kbd><!-- c --> <sub>2</sub>", "<p><kbd>Ctrl</kbd> <sub>2</sub></p>"],
  [
    "<details><summary>S</summary>\n\n[[b]]\n\n</details>",
    '<details><summary>S</summary><p><a href="/b.md">b</a></p></details>'
  ],
  [
    "- [x] a",
    '<ul class="contains-task-list"><li class="task-list-item"><input type="checkbox" checked disabled> a</li></ul>'
  ],
  ["a <script> tag\n\nb", "<p>a &#x3C;script> tag</p><p>b</p>"],
  ["a<script>b</script><style>c</style>", "<p>a</p>"],
  ["a ^one\n\n- b\n\n^two", '<p id="user-content-block-one">a</p><ul id="user-content-block-two"><li>b</li></ul>'],
  [
    "[a](HTTPS://example.org) [b](tel:1) [c](../x/)",
    '<p><a href="https://example.org">a</a> <a href="tel:1">b</a> <a href="../x/">c</a></p>'
  ],
  ['<img srcset="a.png 1x, b.png 2x">', '<img srcset="/a.png 1x, /b.png 2x">']
])("%j", async (data, expected) => expect(await html(data)).toBe(expected))

test("a srcset of commas takes no time", async () => {
  expect(await html(`<img srcset="${",".repeat(20_000)}">`)).toBe('<img srcset="">')
})

test("an anchor that another tool spelt still reaches its heading", async () => {
  expect(await html("# Rust 1.31\n\n[a](#Rust-1-31) [b](#none)")).toContain(
    '<a href="#user-content-rust-131">a</a> <a href="#user-content-none">b</a>'
  )
})

test("MDX loses its imports, comments and components, and keeps the text in them", async () => {
  const data = 'import X from "./x.js"\n\n{/* no */}\n\n<Code>\n\n    *a*\n\n</Code>'
  expect(await html(data, {}, "a.mdx")).toBe("<p><em>a</em></p>")
})

test("the toc, links to headings and footnotes all reach an id, and no id comes twice", async () => {
  const data = `# Über *uns*[^n]\n## Same\n## Same\n### Own {#same-1}\n## !?\n\n<h2 id="x">Raw</h2>

[[#Über uns]] [a](#über-uns) [b](#Über%20uns) [c](#x) [[#!?]] [[#^b]] ^b\n\n[^n]: Note`
  const { html, toc } = await renderMarkdown({ data })
  expect(toc.map(({ depth, id, text }) => `${depth} ${text} ${id.replace("user-content-", "")}`)).toEqual([
    ...["1 Über uns über-uns", "2 Same same", "2 Same same-2", "3 Own same-1", "2 !? section", "2 Raw x"]
  ])
  const ids = Array.from(html.matchAll(/ id="([^"]*)"/g), ([, id]) => id)
  const anchors = Array.from(html.matchAll(/href="#([^"]*)"/g), ([, id]) => decodeURIComponent(id))
  expect([anchors.length, new Set(ids).size]).toEqual([8, ids.length])
  expect(ids).toEqual(expect.arrayContaining([...anchors, ...toc.map(({ id }) => id)]))
})

test("highlighting and maths work as plugins, while the author's own HTML is still sanitised", async () => {
  const data = '```js\nconst a = 1\n```\n\n$a^2$ <b style="top:0" onclick="x()">b</b>\n\n$$\n\\frac12\n$$'
  const output = await html(data, { remarkPlugins: [remarkMath], rehypePlugins: [rehypeKatex, rehypeHighlight] })
  for (const part of ['<span class="hljs-keyword">const</span>', "<msup>", 'class="katex-display"', "<b>b</b>"])
    expect(output).toContain(part)
})

test("a plugin may be asynchronous, and sees what follows a fence's language", async () => {
  const seen = []
  const plugin = () => async (tree) => void seen.push(tree.children[0].children[0].data.meta)
  await html("```js title=a\n```\n\n<br>", { rehypePlugins: [plugin] })
  expect(seen).toEqual(["title=a"])
})

test("sanitize takes false or a schema", async () => {
  const data = '# A\n\n[[#A]] <iframe src="https://example.org"></iframe>'
  const plain = '<h1 id="a">A</h1><p><a href="#a">A</a> <iframe src="https://example.org"></iframe></p>'
  expect(await html(data, { sanitize: false })).toBe(plain)
  const sanitize = {
    clobberPrefix: "",
    tagNames: [...sanitizeSchema.tagNames, "iframe"],
    attributes: { ...sanitizeSchema.attributes, iframe: ["src"] }
  }
  expect(await html(data, { sanitize })).toBe(plain)
  expect(await html(data)).not.toContain("iframe")
})

test.each([
  [null, {}, "entry of text"],
  [{ data: {} }, {}, "entry of text"],
  [{ data: new Uint8Array(1), contentType: "image/png" }, {}, "entry of text"],
  [{ data: "" }, { sanitise: false }, "sanitise"],
  [{ data: "" }, { store: {} }, '"store" must be'],
  [{ data: "[[a]]" }, { url: () => undefined }, '"url" must return'],
  [{ data: "[[a]]" }, { url: () => JSON.parse("") }, '"url" failed'],
  [{ data: "" }, { remarkPlugins: [() => () => JSON.parse("")] }, "Rendering Markdown failed"]
])("%j with %j is a tagged error", async (entry, options, message) => {
  await expect(renderMarkdown(entry, options)).rejects.toMatchObject({
    _tag: "ContentOperationError",
    message: expect.stringContaining(message)
  })
})
