import { readFileSync } from "node:fs"
import { join } from "node:path"
import { describe, expect, it } from "vitest"
import * as Rex from "../../src/promise.js"
import { closing, folder, onDisk } from "./support.js"

const site = (files) => {
  const root = folder(files)
  const links = Rex.createReferencesPlugin()
  const store = closing(Rex.pipe(onDisk(root), Rex.withPlugins(links)))
  const text = (path) => readFileSync(join(root, path), "utf8")
  const broken = async () => (await links.getBrokenReferences()).map(({ target }) => target)
  return { ...links, store, text, broken }
}

/** Each row is the page's text, the file that it leads to, that file's new path, and the page's text afterwards. */
const follows = (files, page, rows) =>
  it.each(rows)("%s follows %s to %s", async (before, from, to, after) => {
    const { broken, getBacklinks, rename, text } = site({ [from]: "", ...files, [page]: before })
    expect([await broken(), await getBacklinks(from)]).toEqual([[], [page]])
    await rename(from, to)
    expect([await broken(), text(page)]).toEqual([[], after])
  })

const links = (...targets) => targets.map((target) => `[x](${target})`).join("\n")

describe("Hugo", () => {
  const config = { "hugo.toml": 'baseURL = "https://example.org/"\n' }
  const [a, b] = ["content/d/a.md", "content/e/b.md"]
  follows(config, "content/d/p.md", [
    ['[x]({{< relref "a.md#h" >}})', a, b, '[x]({{< relref "../e/b.md#h" >}})'],
    ['{{% ref path="/d/a" %}}', a, "content/e/b/index.md", '{{% ref path="/e/b" %}}'],
    ["{{<ref a>}}", a, "content/d/b c.md", '{{<ref "b c">}}'],
    [
      '```\n{{< ref "a" >}} {{</* ref "a" */>}}\n```',
      a,
      "content/d/b.md",
      '```\n{{< ref "b" >}} {{</* ref "a" */>}}\n```'
    ],
    [links("../a/", "/d/a/", "/d/a.md"), a, b, links("../../e/b/", "/e/b/", "/e/b.md")],
    ["---\nimage: /p.png\n---\n", "static/p.png", "static/i/q.png", "---\nimage: /i/q.png\n---\n"]
  ])

  it("spells out a lone name that a move makes ambiguous", async () => {
    const { rename, text } = site({ "p.md": '{{< ref "a" >}}', "d/a.md": "", "e/b.md": "" })
    await rename("e/b.md", "e/a.md")
    expect(text("p.md")).toBe('{{< ref "/d/a" >}}')
  })

  it("knows the pages that have no file, and the addresses that have no page", async () => {
    const { broken } = site({
      ...config,
      "content/d/a.md": "---\nslug: s\n---\n",
      "content/p.md": links("/tags/x/", "/index.xml", "/d/", '{{< ref "/d" >}}', "/d/s/", "/d/a/", '{{< ref "s" >}}')
    })
    expect(await broken()).toEqual(["/d/a/", "s"])
  })

  it("follows a change of the configuration, in a folder of its own too", async () => {
    const { broken, store } = site({
      "w/config/_default/hugo.yaml": "title: T\n",
      "w/content/posts/a.md": "---\ntitle: Hello, you\ndate: 2031-02-03\n---\n",
      "w/content/p.md": links("/posts/a/", "/2031/hello-you/")
    })
    expect(await broken()).toEqual(["/2031/hello-you/"])
    await store.write("w/config/_default/permalinks.toml", { data: '[page]\nposts = "/:year/:slug/"\n' })
    expect(await broken()).toEqual(["/posts/a/"])
    await store.delete("w/config/_default/permalinks.toml")
    expect(await broken()).toEqual(["/2031/hello-you/"])
  })

  it("changes no link when the whole site moves", async () => {
    const page = links("/d/a/", '{{< ref "/d/a" >}}', "../d/a/")
    const { broken, rename, text } = site({ "w/hugo.toml": "", "w/content/d/a.md": "", "w/content/p.md": page })
    await rename("w", "sites/main")
    expect([await broken(), text("sites/main/content/p.md")]).toEqual([[], page])
  })

  it("refuses to move a page that is linked to out of the site", async () => {
    const { rename, store } = site({ ...config, [a]: "", "content/p.md": links("/d/a/") })
    await expect(rename(a, "drafts/a.md")).rejects.toThrow("content/p.md")
    expect(await store.exists(a)).toBe(true)
  })
})

describe("Jekyll", () => {
  const [post, later] = ["_posts/2031-01-02-a.md", "_posts/x/2031-02-03-b.md"]
  follows({}, "p.md", [
    ["[x]({% link _docs/a.md %}#h)", "_docs/a.md", "_docs/e/b c.md", "[x]({% link _docs/e/b c.md %}#h)"],
    ["{%- link /a.md -%}", "a.md", "_docs/a.md", "{%- link _docs/a.md -%}"],
    ["{% post_url 2031-01-02-a %}", post, later, "{% post_url x/2031-02-03-b %}"],
    ["{% include_relative a.md n=1 %}", "a.md", "d/b.md", "{% include_relative d/b.md n=1 %}"],
    ["[x]({{ '/docs/a/' | relative_url }})", "_docs/a.md", "_docs/b.md", "[x]({{ '/docs/b/' | relative_url }})"],
    ["[x]({{ site.baseurl }}/p.png)", "p.png", "i/q r.png", "[x]({{ site.baseurl }}/i/q%20r.png)"]
  ])

  const defaults = "baseurl: /m\ndefaults:\n  - scope: { path: d }\n    values: { permalink: /n/:basename/ }\n"
  follows({ "w/_config.yml": defaults }, "w/p.md", [
    [links("/m/n/a/", "{{ site.baseurl }}/n/a/"), "w/d/a.md", "w/b.md", links("/m/b.html", "{{ site.baseurl }}/b.html")]
  ])

  it("takes nothing for a link that Liquid does not run, or that a variable fills in", async () => {
    const { broken } = site({
      "_config.yml": "",
      "p.md": `{% raw %}{% comment %}{% link a.md %}{% endraw %} {% comment %}{% link b.md %}{% endcomment %}
{% link {{ page.c }} %} [x]({{ site.baseurl }}/d/{{ page.d }}) [x]({{ "/e/" | relative_url }}{{ e }}) \`{% link f.md %}\``
    })
    expect(await broken()).toEqual(["f.md"])
  })

  it("refuses a move that include_relative cannot follow", async () => {
    const { rename } = site({ "d/p.md": "{% include_relative a.md %}", "d/a.md": "" })
    await expect(rename("d/a.md", "a.md")).rejects.toThrow("d/p.md")
  })
})

describe("MkDocs", () => {
  const nav = (...items) => `site_name: a.md\nnav:\n${items.join("\r\n")}\nextra: !ENV [A, a.md]\n`
  follows({}, "mkdocs.yml", [
    [nav("- a.md # a.md", "- a.md: a.md"), "docs/a.md", "docs/d/b.md", nav("- d/b.md # a.md", "- a.md: d/b.md")],
    [nav("  - It's, so: 'a.md'"), "docs/a.md", "docs/it's.md", nav("  - It's, so: 'it''s.md'")],
    [nav("  - A: [a.md, {B: a.md}]"), "docs/a.md", "docs/b, c.md", nav('  - A: ["b, c.md", {B: "b, c.md"}]')],
    ["docs_dir: .\nnav: [a.md]", "a.md", "b.md", "docs_dir: .\nnav: [b.md]"]
  ])

  it("reads a Markdown link from the file, and one in HTML from the page's URL", async () => {
    const { rename, text } = site({
      "mkdocs.yml": "",
      "docs/p.png": "",
      "docs/index.md": '![](p.png) <img src="p.png">'
    })
    await rename("docs/index.md", "docs/a.md")
    expect(text("docs/a.md")).toBe('![](p.png) <img src="../p.png">')
  })

  it.each([
    ["d/a.md", "![](../p.png)", "a.md", "![](p.png)"],
    ["a.md", '<img src="../p.png">', "d/a.md", '<img src="../../p.png">']
  ])("keeps the two apart with only the docs in the store: %s with %s", async (from, before, to, after) => {
    const { rename, text } = site({ "p.png": "", [from]: before })
    await rename(from, to)
    expect(text(to)).toBe(after)
  })

  it("reports a page that nav lacks, with its line", async () => {
    const { getBrokenReferences } = site({ "mkdocs.yml": nav("- https://example.org/a.md", "- B: b.md") })
    expect(await getBrokenReferences()).toMatchObject([{ uri: "mkdocs.yml", target: "b.md", line: 4 }])
  })
})

describe("Docusaurus", () => {
  const [install, setup] = ["docs/01-start/02-install.md", "docs/03 - use/1_setup.md"]
  follows({}, "docs/p.md", [
    [links("/docs/start/install#h"), install, setup, links("/docs/use/setup#h")],
    [links("@site/static/p.png"), "static/p.png", "static/q.png", links("@site/static/q.png")]
  ])

  const config = {
    "w/docusaurus.config.js":
      "export default { baseUrl: '/m/', presets: [['classic', { docs: { routeBasePath: 'd' } }]] }",
    "w/docs/id.md": "---\nid: named\n---\n",
    "w/docs/slug.md": "---\nslug: /fixed\n---\n"
  }
  const [from, to] = [`w/${install}`, `w/${setup}`]
  follows(config, "w/docs/g/p.mdx", [
    [links("/d/start/install", "../start/install"), from, to, links("/d/use/setup", "../use/setup")],
    [links("/01-start/02-install.md"), from, "w/docs/b.md", links("/b.md")],
    [links("/m/d/start/install"), from, "w/docs/1-e/1-e.md", links("/m/d/e")],
    [links("/d/2031-01-a"), "w/docs/2031-01-a.md", "w/docs/1.2-b.md", links("/d/1.2-b")],
    [links("/d/named"), "w/docs/id.md", "w/docs/e/b.md", links("/d/e/named")],
    [links("/d/fixed"), "w/docs/slug.md", "w/docs/e/b.md", links("/d/fixed")],
    [
      links("/blog/2031/01/02/a"),
      "w/blog/2031-01-02-a.md",
      "w/blog/2031-01-03-b/index.md",
      links("/blog/2031/01/03/b")
    ],
    [links("/img/p.png"), "w/static/img/p.png", "w/static/q.png", links("/q.png")],
    ['import A from "@site/docs/_a.mdx"\n', "w/docs/_a.mdx", "w/src/_b.mdx", 'import A from "@site/src/_b.mdx"\n']
  ])

  const sidebars = (id) =>
    `export default { s: ['${id}', { type: 'doc', label: 'start/install', id: "${id}", keywords: ['k'] }] } // 'x'`
  follows(config, "w/sidebars.js", [
    [sidebars("start/install"), from, to, sidebars("use/setup")],
    [sidebars("named"), "w/docs/id.md", "w/docs/2-e/b.md", sidebars("e/named")]
  ])
})

describe("Starlight", () => {
  follows({}, "fr/p.mdx", [
    [links("/fr/guides/a/#h"), "en/guides/a.mdx", "en/b.mdx", links("/fr/b/#h")],
    [links("/fr/v12/"), "fr/V1.2.mdx", "fr/v1.3.mdx", links("/fr/v13/")]
  ])

  const config = { "astro.config.mjs": 'import starlight from "@astrojs/starlight"\nstarlight({ locales: {} })' }
  const docs = "src/content/docs"
  follows(config, `${docs}/fr/p.md`, [
    [links("/fr/a/", "/a/"), `${docs}/a.md`, `${docs}/d/B c.md`, links("/fr/d/b-c/", "/d/b-c/")],
    [links("/p.png"), "public/p.png", "public/q.png", links("/q.png")]
  ])

  it("reports a page that no language has", async () => {
    expect(await site({ "fr/p.mdx": links("/fr/a/"), "de/a.mdx": "" }).broken()).toEqual(["/fr/a/"])
  })
})

it("leaves the examples of a generator's tags in another tool's code alone", async () => {
  const page = '`{{< ref "a.md" >}}` `{% link a.md %}` `{% link b.md %}`'
  const { broken, rename, text } = site({ "a.md": "", "p.md": page })
  await rename("a.md", "c.md")
  expect([await broken(), text("p.md")]).toEqual([[], page])
})

it("takes no other program's configuration for a generator's, and survives a malformed one", async () => {
  const { broken } = site({
    "config.toml": 'base_url = "/"',
    "d/mkdocs.yml": "a: [",
    "content/a.md": links("/b/"),
    "content/b.md": ""
  })
  expect(await broken()).toEqual(["/b/"])
})
