import { describe } from "vitest"
import { image, judge, page } from "./judge.js"

const layouts = Object.fromEntries(
  ["single", "list"].map((kind) => [`layouts/_default/${kind}.html`, "<html><body>{{ .Content }}</body></html>\n"])
)
const config = (more = "") => `baseURL = "https://site.test/"
disableKinds = ["taxonomy", "term", "RSS", "sitemap"]
${more}
[markup.goldmark.renderer]
unsafe = true
`
const build = (out) => ["hugo", "--destination", out]

const files = {
  ...layouts,
  "config.toml": config(),
  "static/img/logo.svg": image("logo"),
  "content/_index.md": page(
    "home",
    [],
    '[a]({{< ref "/docs/install.md" >}}) [a]({{< relref "docs/install" >}}) [a]({{% relref "install.md#steps" %}})',
    '[a]({{< relref path="/docs/install.md" >}}) [a]({{<ref outputFormat="html" path="docs/install">}})',
    "[a]({{< relref `docs/install.md` >}}) [a]({{< relref install >}})",
    '<a href="{{< relref "/docs/install" >}}#steps">a</a> [defined][d]',
    '[d]: {{< relref "/docs/install.md" >}}',
    '[section]({{< relref "/docs" >}}) [section]({{< relref "docs/_index.md" >}}) [section](/docs/)',
    '[bundle]({{< relref "/blog/trip" >}}) [bundle]({{< relref "blog/trip/index.md" >}}) [bundle]({{< relref "trip.md" >}})',
    "[address](/docs/install/) [address](docs/install/#steps) [case](/docs/big-plan/)",
    '[case]({{< relref "/docs/Big Plan.md" >}}) [slug](/docs/short/) [slug]({{< relref "slugged.md" >}})',
    '[url](/fixed/place/) [url]({{< relref "/docs/placed.md" >}}) [alias](/old/place/) [alias](/fixed/former/)',
    '![static](/img/logo.svg) {{< figure src="/img/logo.svg" link="/docs/install/" >}} ![resource](/blog/trip/map.svg)',
    '`{{</* relref "not-a-link.md" */>}}`'
  ),
  "content/docs/_index.md": page("docs", [], '[a]({{< relref "install.md" >}}) [a](install/) [up](../)'),
  "content/docs/install.md": page(
    "install",
    [],
    "## Steps",
    '[self]({{< relref "#steps" >}}) [beside]({{< relref "./slugged.md" >}}) [up]({{< relref "../blog/trip" >}})',
    "[beside](../short/) ![static](../../img/logo.svg)"
  ),
  "content/docs/Big Plan.md": page("plan", [], "[beside](../install/)"),
  "content/docs/slugged.md": page("slugged", ["slug: short"], '[a]({{< ref "install" >}})'),
  "content/docs/placed.md": page(
    "placed",
    ["url: /fixed/place/", "aliases: [/old/place/, former]"],
    "[from its address](../../docs/install/)"
  ),
  "content/blog/_index.md": page("blog", [], '[bundle]({{< relref "trip" >}})'),
  "content/blog/note.md": page("note", [], "![resource](../trip/map.svg)"),
  "content/blog/trip/index.md": page(
    "trip",
    [],
    '![resource](map.svg) {{< figure src="map.svg" alt="A map" >}}',
    '[beside]({{< relref "note.md" >}}) [up]({{< relref "../../docs/install.md" >}})'
  ),
  "content/blog/trip/map.svg": image("map")
}

describe("Hugo", () =>
  judge({
    files,
    build,
    links: 46,
    renames: {
      pages: [
        ["content/docs/install.md", "content/blog/deep/Set Up.md"],
        ["content/docs/Big Plan.md", "content/docs/roadmap/index.md"],
        ["content/docs/slugged.md", "content/blog/named.md"],
        ["content/docs/placed.md", "content/blog/put.md"],
        ["content/blog/note.md", "content/memo.md"]
      ],
      images: [
        ["static/img/logo.svg", "static/brand/mark.svg"],
        ["content/blog/trip/map.svg", "content/blog/trip/pictures/route.svg"]
      ],
      folders: [
        ["content/docs", "content/manual/v1"],
        ["content/blog/trip", "content/blog/journey"],
        ["static/img", "static/pictures"]
      ]
    }
  }))

describe("Hugo, with a language in each file's name", () =>
  judge({
    files: {
      ...layouts,
      "config.toml": config("[languages.en]\nweight = 1\n[languages.de]\nweight = 2"),
      "content/_index.md": page(
        "home",
        [],
        '[en]({{< relref "about.md" >}}) [de]({{< relref path="about.md" lang="de" >}}) [en](/about/) [de](/de/about/)'
      ),
      "content/_index.de.md": page(
        "start",
        [],
        '[de]({{< relref "about" >}}) [de]({{< relref "/about.de.md" >}}) [en]({{< relref path="/about" lang="en" >}})',
        "[de](about/)"
      ),
      "content/about.md": page("about", [], "[de](/de/)"),
      "content/about.de.md": page("ueber", [], "[en](/)")
    },
    build,
    links: 10,
    renames: {
      "a translation": [["content/about.de.md", "content/firma/wir.de.md"]],
      "an original": [["content/about.md", "content/team.md"]]
    }
  }))

describe("Hugo, with a folder for each language, below a path, with permalinks", () =>
  judge({
    files: {
      ...layouts,
      "config.toml": config(`defaultContentLanguageInSubdir = true
[permalinks]
posts = "/:year/:month/:filename/"
[languages.en]
contentDir = "content/english"
weight = 1
[languages.de]
contentDir = "content/german"
weight = 2`).replace("site.test/", "site.test/sub/"),
      "content/english/_index.md": page(
        "home",
        [],
        '[en]({{< relref "/about.md" >}}) [de]({{< relref path="/about.md" lang="de" >}}) [de](/sub/de/about/)',
        '[post](/sub/en/2020/03/first/) [post]({{< relref "posts/first" >}})'
      ),
      "content/german/_index.md": page("start", [], '[de]({{< relref "/about.md" >}}) [en](../en/about/)'),
      "content/english/about.md": page("about", []),
      "content/english/posts/first.md": page("first", ["date: 2020-03-04"], "[en](../../../about/)"),
      "content/german/about.md": page("ueber", [])
    },
    build,
    base: "/sub/",
    links: 8,
    renames: {
      pages: [
        ["content/german/about.md", "content/german/wir.md"],
        ["content/english/about.md", "content/english/company/team.md"],
        ["content/english/posts/first.md", "content/english/posts/hello.md"]
      ]
    }
  }))

describe("Hugo, with only its content in the store", () =>
  judge({
    files: {
      ...layouts,
      "config.toml": config(),
      "content/_index.md": page(
        "home",
        [],
        '[a]({{< relref "/docs/install.md" >}}) [a]({{< relref "install" >}}) [a](/docs/install/) [a](/docs/big-plan/)',
        '[section]({{< relref "/docs" >}}) [slug](/docs/short/)'
      ),
      "content/docs/_index.md": page("docs", []),
      "content/docs/install.md": page("install", [], '[a]({{< relref "Big Plan.md" >}}) [a](../big-plan/)'),
      "content/docs/Big Plan.md": page("plan", []),
      "content/docs/slugged.md": page("slugged", ["slug: short"])
    },
    store: "content",
    build,
    links: 8,
    renames: {
      pages: [
        ["docs/install.md", "start/setup.md"],
        ["docs/Big Plan.md", "docs/Small Plan.md"],
        ["docs/slugged.md", "start/named.md"]
      ],
      folders: [["docs", "manual"]]
    }
  }))
