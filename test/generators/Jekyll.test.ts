import { describe } from "vitest"
import { image, judge, page } from "./judge.js"

const build = (out) => ["jekyll", "build", "--disable-disk-cache", "--destination", out]

describe("Jekyll", () =>
  judge({
    files: {
      "_config.yml": "url: https://site.test\nbaseurl: /sub\ncollections:\n  docs:\n    output: true\n",
      "assets/logo.svg": image("logo"),
      "index.md": page(
        "home",
        [],
        "[a]({% link _docs/install.md %}) [a]({%- link _docs/install.md -%}#steps) [defined][d]",
        "[d]: {% link _docs/install.md %}",
        `[a]({{ '/docs/install.html' | relative_url }}) [a]({{ "docs/install.html#steps" | absolute_url }})`,
        "[a]({{ site.baseurl }}/docs/install.html) [a]({{site.url}}{{site.baseurl}}/docs/install.html)",
        '[a]({{ "/docs/install.html" | prepend: site.baseurl }}) [a](/sub/docs/install.html) [a](docs/install.html)',
        '<a href="{% link about.md %}">page</a> <a href="{{ site.baseurl }}/about.html">page</a>',
        "[post]({% post_url 2020-03-04-first %}) [post]({% link _posts/2020-03-04-first.md %})",
        "[post]({{ site.baseurl }}/news/2020/03/04/first.html) [post]({% post_url /trips/2021-05-06-rome %})",
        "[permalink]({{ '/fixed/' | relative_url }}) [permalink]({% link _docs/placed.md %}) [folder](guide/)",
        "![a]({% link /assets/logo.svg %}) ![a]({{ '/assets/logo.svg' | relative_url }}) ![a](assets/logo.svg)",
        "{% raw %}`{% link not-a-link.md %}`{% endraw %} {% comment %}{% link nor-this.md %}{% endcomment %}"
      ),
      "about.md": page("about", [], "[a](docs/install.html)"),
      "guide/index.md": page("guide", [], "{% include_relative parts/note.md %}", "![a](../assets/logo.svg)"),
      "guide/parts/note.md": "[included]({% link about.md %})\n",
      "_docs/install.md": page("install", [], "## Steps", "[up](../about.html) [beside](usage.html)"),
      "_docs/usage.md": page("usage", [], "[beside](install.html)"),
      "_docs/placed.md": page("placed", ["permalink: /fixed/"], "[from its address](../docs/install.html)"),
      "_posts/2020-03-04-first.md": page("first", ["categories: [news]"], "[a](../../../../about.html)"),
      "_posts/trips/2021-05-06-rome.md": page("rome", [], "[post]({% post_url 2020-03-04-first %})")
    },
    build,
    base: "/sub/",
    links: 31,
    renames: {
      pages: [
        ["_docs/install.md", "_docs/start/setup.md"],
        ["about.md", "company/team.md"],
        ["_docs/placed.md", "put.md"],
        ["guide/parts/note.md", "guide/hint.md"]
      ],
      posts: [
        ["_posts/2020-03-04-first.md", "_posts/old/2020-04-05-hello.md"],
        ["_posts/trips/2021-05-06-rome.md", "_posts/2021-05-06-roma.markdown"]
      ],
      images: [["assets/logo.svg", "img/mark.svg"]],
      folders: [
        ["guide", "help/guide"],
        ["assets", "static/img"],
        ["_posts/trips", "_posts/travel"]
      ]
    }
  }))

describe("Jekyll, with permalinks in its configuration", () =>
  judge({
    files: {
      "_config.yml": `permalink: /blog/:year/:title/
collections_dir: all
collections:
  docs:
    output: true
    permalink: /manual/:path/
`,
      "index.md": page(
        "home",
        [],
        "[doc](/manual/install/) [doc]({% link _docs/install.md %}) [page](/about/)",
        "[post](/blog/2020/first/) [post]({% post_url 2020-03-04-first %}) [slug](/blog/2021/short/)"
      ),
      "about.md": page("about", [], "[doc](../manual/install/)"),
      "all/_docs/install.md": page("install", [], "[page](../../about/)"),
      "all/_posts/2020-03-04-first.md": page("first", []),
      "all/_posts/2021-05-06-second.md": page("second", ["slug: short"], "[post](../../2020/first/)")
    },
    build,
    links: 9,
    renames: {
      pages: [
        ["all/_docs/install.md", "all/_docs/start/setup.md"],
        ["about.md", "company/team.md"],
        ["all/_posts/2020-03-04-first.md", "all/_posts/2019-03-04-hello.md"],
        ["all/_posts/2021-05-06-second.md", "all/_posts/2022-05-06-later.md"]
      ]
    }
  }))
