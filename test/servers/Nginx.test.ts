import { afterAll, beforeAll, expect, it, onTestFinished } from "vitest"
import * as HttpAdapter from "../../src/adapters/http/HttpAdapter.js"
import { createContentStore, createMemoryAdapter } from "../../src/promise.js"
import { createNodeHandler } from "../../src/server.js"
import * as Editor from "../editor/support.js"
import { connect, memory, open, serve } from "../support/http.js"
import { describeLaws } from "../support/laws.js"
import { filesIn, folderWith } from "../support/stores.js"
import { startProgram } from "./program.js"

/** nginx with these lines in its one server. */
const startNginx = async (locations: string) => {
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((name) => `${name}_temp_path ${name};`)
  const program = await startProgram("nginx", ({ folder, port }) => ({
    args: ["-p", folder, "-c", "nginx.conf", "-e", "stderr"],
    unprivileged: true,
    files: {
      "a.md": "---\nn: 1\n---\nPlain\n",
      "nginx.conf": `daemon off; pid nginx.pid; events {}
        http { access_log off; ${temporary.join(" ")} server { listen 127.0.0.1:${port}; root .; ${locations} } }`
    }
  }))
  return { ...program, url: `http://127.0.0.1:${program.port}` }
}

const nginxFor = async (locations: string) => {
  const nginx = await startNginx(locations)
  onTestFinished(nginx.stop)
  return nginx.url
}

const denyDots = "location ~ /\\. { deny all; }"

/** The block that the docs give. */
const proxy = (path: string, url: string) =>
  `location ^~ ${path} { proxy_pass ${url}/; proxy_set_header Host $http_host; proxy_http_version 1.1; client_max_body_size 64m; }`

let handler: ReturnType<typeof createNodeHandler>
let upstream: Awaited<ReturnType<typeof open>>
let nginx: Awaited<ReturnType<typeof startNginx>>
beforeAll(async () => {
  upstream = await open((request, response) => handler(request, response))
  nginx = await startNginx(proxy("/content/", upstream.url) + denyDots)
})
afterAll(() => Promise.all([nginx?.stop(), upstream.close()]))

describeLaws("Http behind nginx", {
  create: () => {
    const store = createContentStore({ adapter: createMemoryAdapter() })
    const own = createNodeHandler(store, { token: "secret", dotfiles: true })
    handler = own
    const reopen = () =>
      HttpAdapter.layer({ baseUrl: `${nginx.url}/content`, authentication: { type: "bearer", token: "secret" } })
    return { adapter: reopen(), reopen, cleanup: () => Promise.all([own.dispose(), store.dispose()]) }
  },
  runs: 1,
  skipped: ["privateFolder"],
  views: ["direct"]
})

it("reports a rule that blocks /.rex/ before a ReX server, and still reads plain files behind one", async () => {
  const { url } = await serve(memory({ "a.png": { data: "a", metadata: { n: 1 } } }))
  const origin = await nginxFor(`location /rex/ { proxy_pass ${url}/; } ${denyDots}`)
  const client = connect(`${origin}/rex`)
  for (const call of [() => client.read("a.png"), () => client.list(), () => client.write("b.md", { data: "" })]) {
    await expect(call()).rejects.toMatchObject({ code: "ACCESS_DENIED", context: { status: 403 } })
  }
  expect(await connect(origin).getMetadata("a.md")).toEqual({ n: 1 })
})

Editor.setUpEditor()

it("two editors work below paths of one origin, and offline with chunks that they never loaded", async () => {
  const { body, button, field, goOffline, link, replace, save, site, soup, texts, visit } = Editor
  const folders = [folderWith(site), folderWith({ "other.md": "Other\n" })]
  const [server, other] = await Promise.all(folders.map((folder) => Editor.serve(folder)))
  // The second has nginx's defaults, which replace Host.
  const origin = await nginxFor(
    `${proxy("/team/notes/", server.url.slice(0, -1))} location ^~ /other/ { proxy_pass ${other.url}; } ${denyDots}`
  )
  const context = await Editor.profile(Editor.withWorker)
  const strays: Array<string> = []
  context.on(
    "request",
    (request) => /^\/(?:team\/notes|other)\//.test(new URL(request.url()).pathname) || strays.push(request.url())
  )

  const tab = await visit(context, `${origin}/team/notes/`, "posts/soup.md")
  await replace(tab, "Two", "Three")
  await save(tab)
  await expect.poll(() => filesIn(folders[0])["posts/soup.md"]).toBe(soup.replace("Two", "Three"))
  await goOffline(tab, server)

  const second = await visit(context, `${origin}/other/`, "other.md")
  await replace(second, "Other", "Edited")
  await save(second)
  await expect.poll(() => filesIn(folders[1])["other.md"]).toBe("Edited\n")
  await second.waitForFunction(() => navigator.serviceWorker.controller !== null)
  await second.close()

  await (await context.newCDPSession(tab)).send("Network.clearBrowserCache")
  await tab.reload()
  await button(tab, "Source").click()
  await body(tab).toContain("# Check")
  await field(tab, "Search").fill("recipe")
  await texts(tab, ".found .row > span").toEqual([expect.stringContaining("recipe")])
  await link(tab, "index.md").click()
  await body(tab).toContain("recipe")
  expect([tab.url(), strays]).toEqual([`${origin}/team/notes/?entry=index.md`, []])
})
