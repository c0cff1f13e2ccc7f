import { expect, test } from "vitest"
import { startRex } from "../support/cli.js"
import { filesIn, folderWith } from "../support/stores.js"
import { button, field, goOffline, save, serve, setUpEditor, soup, start, texts, withWorker } from "./support.js"

setUpEditor()

const schema = {
  type: "object",
  required: ["title", "status"],
  properties: {
    title: { type: "string", title: "Headline", description: "Shown in the feed.", minLength: 1 },
    status: { enum: ["idea", "live"], default: "idea" },
    date: { type: "string", format: "date" },
    servings: { type: "integer", maximum: 12 },
    spice: { oneOf: [1, 2].map((level) => ({ const: level, title: `Level ${level}` })) },
    featured: { type: "boolean", default: false },
    tags: { type: "array", items: { type: "string" } },
    seo: { $ref: "#/$defs/seo" }
  },
  $defs: { seo: { title: "Search engines", properties: { priority: { type: "number" } } } }
}
const person = { required: ["joined"], properties: { joined: { type: "string", format: "date" } } }
const config = {
  ".rex/config.json": JSON.stringify({
    rex: 1,
    formats: { "data/**": "data", "people/*.json": "data" },
    collections: { posts: { pattern: "posts/**", schema }, people: { pattern: "people/*.json", schema: person } }
  })
}
const said = (tab, name) =>
  expect.poll(() =>
    field(tab, name).evaluate((input) =>
      (input.getAttribute("aria-describedby")?.split(" ") ?? []).map((id) => document.getElementById(id).textContent)
    )
  )

test("a form follows its schema, and a save adds only what was set", async () => {
  const marked = `\ufeff${soup}`
  const { disk, server, tab } = await start({ ...config, "posts/soup.md": marked }, "posts/soup.md", withWorker)
  await said(tab, "Headline").toEqual(["Shown in the feed."])
  await said(tab, "status").toEqual(["This field is required."])
  expect(await field(tab, "Headline").getAttribute("aria-required")).toBe("true")
  await texts(tab, ".rex-group legend").toEqual(["Search engines"])

  // A fault that the file had does not hold up a save, and a row that is cleared again sets nothing.
  await field(tab, "seo.priority").fill("1")
  await field(tab, "seo.priority").fill("")
  await field(tab, "Headline").fill("Broth: a guide")
  await save(tab)
  const retitled = marked.replace("Soup", "Broth")
  await disk().toBe(retitled)

  await field(tab, "servings").fill("13")
  await said(tab, "servings").toEqual(["Enter 12 or less."])
  await button(tab, "Save").click()
  await texts(tab, "[role=alert]").toEqual([expect.stringContaining("Not saved")])
  await tab.locator("[aria-invalid=true]:focus").waitFor()
  await field(tab, "servings").fill("2.5")
  await said(tab, "servings").toEqual(["Enter a whole number."])
  await field(tab, "servings").fill("6")
  await said(tab, "servings").toEqual([])
  await field(tab, "status").selectOption("live")
  await field(tab, "spice").selectOption({ label: "Level 2" })
  await field(tab, "featured").click()
  await field(tab, "seo.priority").fill("0.5")
  await save(tab)
  const added = "status: live\r\nspice: 2\r\nfeatured: true\r\nseo:\r\n  priority: 0.5\r\n"
  await disk().toBe(retitled.replace("4.0 #", "6 #").replace("draft: true\r\n", `$&${added}`))

  await goOffline(tab, server)
  await tab.reload()
  await field(tab, "servings").fill("99")
  await said(tab, "servings").toEqual(["Enter 12 or less."])
})

test("lists are chips, in TOML too, and an item that is still being typed is saved", async () => {
  const toml = '+++\ntags = ["a", "b"] # two\nauthors = ["Doe, J."]\n\n[extra]\nn = 1 # one\n+++\nText\n'
  const { disk, tab } = await start({ "a.md": toml }, "a.md")
  await button(tab, "Remove a from tags").click()
  await tab.keyboard.type("c,b,x y\nwrong\n")
  await tab.keyboard.press("Backspace")
  await tab.keyboard.type("ly")
  await texts(tab, ".rex-chip > span").toEqual(["b", "c", "x y", "Doe, J."])
  await field(tab, "authors").fill("Roe, R.")
  await tab.keyboard.press("Control+s")
  await disk().toBe(toml.replace('"a", "b"', '"b", "c", "x y", "wrongly"').replace('J."', 'J.", "Roe, R."'))
  expect(await tab.getByRole("group", { name: "extra" }).getByRole("textbox").inputValue()).toBe("1")
})

test("a data file is a form, with a group for each map in a list", async () => {
  const menu =
    "# The menu\nlinks:\n  - name: Home # first\n    weight: 1\n  - name: Blog\n    weight: 2\n  - name: Old\n"
  const { disk, tab } = await start({ ...config, "data/menu.yml": menu }, "data/menu.yml")
  await field(tab, "links.1.weight").fill("2x")
  await said(tab, "links.1.weight").toEqual(["Enter a number."])
  await button(tab, "Save").click()
  await texts(tab, "[role=alert]").toEqual([expect.stringContaining("Not saved")])
  await field(tab, "links.1.weight").fill("5")
  await button(tab, "Remove item 3 of links").click()
  await save(tab)
  const shorter = menu.replace("2", "5").replace("  - name: Old\n", "")
  await disk().toBe(shorter)
  await button(tab, "Add an item to links").click()
  await field(tab, "links.2.name").fill("Shop")
  await field(tab, "links.2.weight").fill("7")
  await button(tab, "Move item 3 of links up").click()
  await save(tab)
  await disk().toBe(shorter.replace("  - name: Blog", "  - name: Shop\n    weight: 7\n$&"))
  expect(await tab.locator(".rex-panes").isVisible()).toBe(false)
})

test("a new entry gets its collection's defaults, and needs its required fields", async () => {
  const { disk, folder, tab } = await start({ ...config, "index.md": "Home\n" }, "index.md")
  const dialog = tab.getByRole("dialog")
  await button(tab, "New entry").click()
  await field(dialog, "Path").fill("stew")
  await field(dialog, "Collection").selectOption("posts")
  await button(dialog, "Create").click()
  await said(dialog, "Headline").toEqual(["This field is required.", "Shown in the feed."])
  expect(filesIn(folder)["posts/stew.md"]).toBeUndefined()
  await tab.keyboard.type("Stew")
  await field(dialog, "date").fill("2031-02-03")
  await button(dialog, "Create").click()
  await disk("posts/stew.md").toBe("---\ntitle: Stew\nstatus: idea\ndate: 2031-02-03\nfeatured: false\n---\n")

  await button(tab, "New entry").click()
  await field(dialog, "Path").fill("people/first")
  await field(dialog, "joined").fill("2031-02-03")
  await button(dialog, "Create").click()
  await disk("people/first.json").toBe('{\n  "joined": "2031-02-03"\n}\n')

  for (const [path, text] of [
    ["data/empty.json", "{}\n"],
    ["data/empty.yml", ""]
  ]) {
    await button(tab, "New entry").click()
    await field(dialog, "Path").fill(path)
    await button(dialog, "Create").click()
    await disk(path).toBe(text)
  }
})

test("the schemas need the token, and one that is no schema stops the server", async () => {
  const { url } = await serve(folderWith(config), ["--token", "s3cret"])
  const { id } = await (await fetch(`${url}.rex/editor/store.json`)).json()
  const ask = (token) =>
    fetch(`${url}.rex/editor/stores/${id}/.rex/collections.json`, { headers: { authorization: `Bearer ${token}` } })
  expect((await ask("wrong")).status).toBe(401)
  expect((await (await ask("s3cret")).json())[0]).toEqual({ name: "posts", pattern: "posts/**", schema })

  const collections = { posts: { pattern: "**", schema: { type: "thing" } } }
  const folder = folderWith({ ".rex/config.json": JSON.stringify({ rex: 1, collections }) })
  const { output } = startRex(folder, ["serve", "--ui", "--port", "0"])
  await expect.poll(() => output.err).toContain('the collection "posts"')
  expect(output.out).toBe("")
})
