import { expect, it, onTestFinished } from "vitest"
import { createMemoryAdapter } from "../../../src/promise/memory.js"
import { createContentStore } from "../../../src/promise/Store.js"
import { createNodeHandler } from "../../../src/server.js"
import { setUpChromium } from "../../support/chromium.js"
import { listen, memory, serve } from "../../support/http.js"
import { expectLawful, seed } from "../../support/laws.js"

const chromium = setUpChromium({ page: new URL("./page.ts", import.meta.url) })

it("works from a page on an origin that the server names, and from no other", async () => {
  const tab = await (await chromium.profile()).tab()
  const named = await serve(memory(), { token: "t", cors: chromium.site().origin })
  expect(await tab.evaluate(`page.exercise("${named.url}")`)).toEqual({
    heard: Array(8).fill("a.md"),
    metadata: { title: "Crème 🍮" },
    part: [7, 7]
  })

  const closed = await serve(memory({ "a.txt": "a" }))
  expect(await tab.evaluate(`page.exercise("${closed.url}")`)).toBe("ContentAdapterError")
  await tab.evaluate(`fetch("${closed.url}/.rex/delete", { method: "POST", mode: "no-cors", body: '{"uri":"a.txt"}' })`)
  expect(await closed.store.list()).toEqual(["a.txt"])
})

it.each(["xhr", "fetch"])("keeps the adapter laws over the platform's %s client", async (client) => {
  const servers = []
  onTestFinished(() => Promise.all(servers.map(({ handler, store }) => handler.dispose().then(store.dispose))))
  const { url } = await listen((request, response) => {
    if (request.url !== "/new") return servers[Number(request.url.split("/")[1])].handler(request, response)
    const store = createContentStore({ adapter: createMemoryAdapter() })
    const mountPath = `/${servers.length}`
    servers.push({ store, handler: createNodeHandler(store, { token: "t", cors: true, dotfiles: true, mountPath }) })
    response.writeHead(200, { "access-control-allow-origin": "*" }).end(url + mountPath)
  })
  const tab = await (await chromium.profile()).tab()
  expectLawful(await tab.evaluate(`page.laws("${client}", "${url}", ${seed()})`), ["privateFolder"])
})

it("shows stored HTML and SVG without running their scripts", async () => {
  const marked = '<g id="mark">stored</g><script>document.getElementById("mark").textContent = "ran"</script>'
  const { url } = await serve(
    memory({ "a.html": marked, "a.svg": `<svg xmlns="http://www.w3.org/2000/svg">${marked}</svg>` })
  )
  const tab = await (await chromium.profile()).context.newPage()
  for (const name of ["a.html", "a.svg"]) {
    await tab.goto(`${url}/${name}`)
    expect(await tab.textContent("#mark")).toBe("stored")
  }
})
