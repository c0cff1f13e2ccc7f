import { describe } from "vitest"
import { image, judge, page } from "./judge.js"

const theme = {
  "theme/main.html": `{% macro list(items) %}{% for item in items %}
{% if item.children %}{{ list(item.children) }}{% else %}<a href="{{ item.url | url }}">nav</a>{% endif %}
{% endfor %}{% endmacro %}
{{ page.content }}
{% if page.is_homepage %}{{ list(nav) }}{% endif %}
`
}
const build = (out) => ["mkdocs", "build", "--strict", "--site-dir", out]
const config = (more) => `site_name: Test
theme:
  name: null
  custom_dir: theme
plugins: []
markdown_extensions:
  - admonition
  - toc:
      slugify: !!python/name:markdown.extensions.toc.slugify
${more}`

describe("MkDocs", () =>
  judge({
    files: {
      ...theme,
      "mkdocs.yml": config(`nav:
  - index.md
  - Guide: # in reading order
      - 'guide/README.md'
      - "Install: how": guide/install.md
      - Usage: "guide/usage.md"
  - More: [about.md]
`),
      "docs/img/logo.svg": image("logo"),
      "docs/index.md": page(
        "home",
        [],
        "[file](guide/install.md) [file](guide/install.md#steps) [index](guide/README.md) ![a](img/logo.svg)",
        '[address](/guide/install/) [address](guide/install/) <a href="guide/">index</a> ![a](/img/logo.svg)',
        "!!! note",
        "    See [about](about.md)."
      ),
      "docs/about.md": page("about", [], '<img src="../img/logo.svg"> <a href="../guide/install/#steps">a</a>'),
      "docs/guide/README.md": page("guide", [], '[file](install.md) <a href="install/">a</a>'),
      "docs/guide/install.md": page(
        "install",
        [],
        "## Steps",
        "[file](usage.md) [up](../about.md) ![a](../img/logo.svg) [address](../usage/)",
        '<img src="../../img/logo.svg">'
      ),
      "docs/guide/usage.md": page("usage", [], "[defined][d]", "[d]: install.md")
    },
    build,
    links: 24,
    renames: {
      pages: [
        ["docs/guide/install.md", "docs/setup.md"],
        ["docs/about.md", "docs/company/who, and why.md"],
        ["docs/guide/usage.md", "docs/guide/use/index.md"]
      ],
      images: [["docs/img/logo.svg", "docs/guide/mark.svg"]],
      folders: [
        ["docs/guide", "docs/manual/v1"],
        ["docs/img", "docs/assets/img"]
      ]
    }
  }))

describe("MkDocs, with its own folder, below a path, without directory URLs", () =>
  judge({
    files: {
      ...theme,
      "mkdocs.yml": config("docs_dir: pages\nsite_url: https://site.test/sub/\nuse_directory_urls: false\n"),
      "pages/logo.svg": image("logo"),
      "pages/index.md": page("home", [], '[file](about.md) [address](/sub/about.html) <a href="about.html">a</a>'),
      "pages/about.md": page("about", [], '<img src="logo.svg">')
    },
    build,
    base: "/sub/",
    links: 6,
    renames: { pages: [["pages/about.md", "pages/company/team.md"]] }
  }))
