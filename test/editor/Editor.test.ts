import { chmodSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { expect, test } from "vitest"
import { filesIn, folderWith } from "../support/stores.js"
import {
  body,
  button,
  field,
  goOffline,
  link,
  press,
  profile,
  replace,
  save,
  serve,
  setUpEditor,
  site,
  soup,
  start,
  texts,
  visit,
  withWorker
} from "./support.js"

setUpEditor()

test("an edit in the page is a minimal diff on disk, one on disk shows in the page, and history restores", async () => {
  const { disk, folder, server, tab } = await start()
  await replace(tab, "Two", "Three")
  await field(tab, "tags").fill("cooking, leeks, winter")
  await field(tab, "date").fill("2031-10-05")
  await save(tab)
  const edited = soup.replace("Two", "Three").replace("leeks]", "leeks, winter]").replace("10-04", "10-05")
  await disk().toBe(edited)

  writeFileSync(join(folder, "posts/soup.md"), edited.replace("Simmer", "Boil"))
  writeFileSync(join(folder, "late.md"), "Late")
  await body(tab).toContain("Boil")
  await link(tab, "late.md").waitFor()

  await button(tab, "History").click()
  await tab.getByRole("button", { name: /^Version 1/ }).click()
  await texts(tab, ".patch del").toContainEqual(expect.stringContaining("-Two potatoes."))
  const unseen = edited.replace("Simmer", "Roast")
  const changeFirst = (route) => {
    writeFileSync(join(folder, "posts/soup.md"), unseen)
    return route.continue()
  }
  await tab.context().route(/restore/, changeFirst, { times: 1 })
  await button(tab, "Restore this version").click()
  await texts(tab, "aside [role=alert]").toEqual([expect.stringContaining("has changed")])
  await texts(tab, ".patch ins").toContainEqual(expect.stringContaining("+Roast."))
  await disk().toBe(unseen)
  await button(tab, "Restore this version").click()
  await disk().toBe(soup)
  await body(tab).toContain("Two")
  expect(server.output.out).toBe(`${server.url}\n`)
})

test("two tabs conflict and resolve, and unsaved typing outlives navigation, a reload and its tab", async () => {
  const { context, disk, server, tab } = await start()
  const other = await visit(context, server.url, "posts/soup.md")
  await body(other).toContain("Two")
  await replace(tab, "Two", "Three")
  await replace(other, "Two", "Four")
  await save(tab)
  await texts(other, ".rex-comparison mark").toEqual(["Four potatoes.\n", "Three potatoes.\n"])
  await link(other, "index.md").click()
  await body(other).toContain("recipe")
  await other.goBack()
  await body(other).toContain("Four")
  await other.reload()
  await button(other, "Save my version").click()
  await disk().toBe(soup.replace("Two", "Four"))
  await body(tab).toContain("Four")

  await replace(tab, "Simmer", "Stew")
  await tab.getByLabel("(unsaved)").waitFor()
  await tab.close()
  await body(await visit(context, server.url, "posts/soup.md")).toContain("Stew")
})

test("a closed tab's typing outlives another tab's save, and a CRLF file's first body gets CRLF", async () => {
  const head = "---\r\ntitle: Bare\r\n---\r\n"
  const { context, disk, server, tab } = await start({ "bare.md": head }, "bare.md")
  const other = await visit(context, server.url, "bare.md")
  await body(other).toBe("")
  await field(tab, "Body").fill("Closed")
  await tab.getByLabel("(unsaved)").waitFor()
  await tab.close()
  await field(other, "Body").fill("One\nTwo\n")
  await save(other)
  await other.reload()
  await body(other).toBe("Closed")
  await disk().toBe(`${head}One\r\nTwo\r\n`)
  await button(other, "Discard my version").click()
  await expect.poll(() => other.getByLabel("(unsaved)").count()).toBe(0)

  await other.evaluate(() => {
    Storage.prototype.setItem = () => JSON.parse("full")
  })
  await field(other, "Body").fill("No room")
  await other.locator(".brand").click()
  await other.getByRole("heading", { name: "Unsaved changes" }).waitFor()
  expect(await other.evaluate(() => dispatchEvent(new Event("beforeunload", { cancelable: true })))).toBe(false)
})

test("offline it reloads, searches and saves; the edits arrive later, or wait as a conflict", async () => {
  const { disk, folder, server, tab } = await start(site, "posts/soup.md", withWorker)
  await goOffline(tab, server)
  await (await tab.context().newCDPSession(tab)).send("Network.clearBrowserCache")
  await tab.reload()
  // Source form and search are lazy chunks that this page has never loaded.
  await button(tab, "Source").click()
  await body(tab).toContain("# Check")
  await replace(tab, "quantities", "salt")
  await save(tab)
  await field(tab, "Search").fill("recipe")
  await texts(tab, ".found .row > span").toEqual([expect.stringContaining("recipe")])
  await link(tab, "index.md").click()
  await body(tab).toContain("recipe")
  await replace(tab, "Read", "Try")
  await save(tab)
  await button(tab, "Sync: Offline, 2 waiting").waitFor()

  writeFileSync(join(folder, "index.md"), site["index.md"].replace("Read", "See"))
  await serve(folder, ["--write"], server.port)
  await disk().toBe(soup.replace("quantities", "salt"))
  await button(tab, "Sync: 1 conflict").waitFor()
  await texts(tab, ".rex-comparison mark").toEqual([expect.stringMatching(/^Try/), expect.stringMatching(/^See/)])
  await button(tab, "Keep my version").click()
  await disk("index.md").toBe(site["index.md"].replace("Read", "Try"))
  await button(tab, "Sync: Synced").waitFor()
})

test("another folder on the same port gets none of this one's edits, content or drafts", async () => {
  const { context, disk, folder, server, tab } = await start(site, "posts/soup.md", withWorker)
  await goOffline(tab, server)
  await replace(tab, "Two", "Queued")
  await save(tab)
  await replace(tab, "Simmer", "Typed")

  const elsewhere = folderWith({ "posts/soup.md": soup })
  const second = await serve(elsewhere, ["--write"], server.port)
  await button(tab, "Open the other store").waitFor()
  const fresh = await visit(context, server.url, "posts/soup.md")
  await button(fresh, "Sync: Synced").waitFor()
  await body(fresh).toBe("Two potatoes.\n\nSimmer.\n")
  await texts(fresh, "nav .row").toEqual(["posts", "soup.md"])
  await texts(fresh, ".banner").toEqual([expect.stringContaining("unsent edits of another store")])
  await fresh.close()
  await second.stop()
  expect(filesIn(elsewhere)).toEqual({ "posts/soup.md": soup })

  await serve(folder, ["--write"], server.port)
  await disk().toBe(soup.replace("Two", "Queued"))
  await body(tab).toContain("Typed")
})

test("content stays inert, the routes leave entries alone, and broken frontmatter is repaired as source", async () => {
  const hostile = "<script>top.ran = true</script>\n\n[Click](javascript:top.ran=true) [next](bad.md)"
  const files = { "x.md": hostile, "bad.md": "---\ntitle: Soup: a guide\n---\nHi\n", "index.html": "<p>Mine</p>" }
  const { disk, server, tab } = await start(files, "x.md")
  await tab.locator(".rex-preview a", { hasText: "Click" }).click()
  await texts(tab, ".rex-preview").toEqual([expect.stringContaining("<script>")])
  expect(await tab.evaluate(() => globalThis.ran)).toBeUndefined()
  const policy = (await fetch(server.url)).headers.get("content-security-policy")
  expect(policy).toMatch(/^default-src 'none'; script-src 'self'; style-src 'self';/)
  expect(await (await fetch(`${server.url}index.html`)).text()).toBe("<p>Mine</p>")

  await tab.getByRole("link", { name: "next" }).click()
  await texts(tab, "[role=alert]").toEqual([expect.stringMatching(/frontmatter cannot be read.*line 2/is)])
  await replace(tab, "Soup: a guide", '"Soup: a guide')
  await button(tab, "Save").click()
  await texts(tab, "[role=alert]").toEqual([expect.stringContaining("Not saved")])
  await replace(tab, "guide", 'guide"')
  await button(tab, "Save").click()
  await disk("bad.md").toBe('---\ntitle: "Soup: a guide"\n---\nHi\n')
  expect(await field(tab, "title").inputValue()).toBe("Soup: a guide")
})

test("search, filters, backlinks, and making, renaming and deleting", async () => {
  const { disk, tab } = await start()
  await button(tab, "Backlinks").click()
  await texts(tab, "aside small").toEqual(["index.md"])
  await field(tab, "Search").fill("potato")
  await texts(tab, "nav small").toEqual(["posts/soup.md"])
  await field(tab, "Search").fill("")
  for (const [name, how, value, found] of [
    ["draft", "is", "true", ["posts/soup.md"]],
    ["tags", "contains", "leeks", ["posts/soup.md"]],
    ["date", "is at least", "2032-01-01", []]
  ]) {
    await button(tab, "Filter by metadata").click()
    await field(tab, "Field").fill(name)
    await field(tab, "Test").selectOption(how)
    await field(tab, "Value").fill(value)
    await tab.keyboard.press("Enter")
    await texts(tab, "nav .hint").toEqual([found.length > 0 ? "1 entry" : "No entry matches."])
    await texts(tab, "nav small").toEqual(found)
  }

  for (let left = 3; left > 0; left--) await tab.locator(".chips button").first().click()
  await field(tab, "Search").fill("potato")
  await texts(tab, "nav small").toEqual(["posts/soup.md"])

  await button(tab, "Rename").click()
  await field(tab, "Path").fill("index.md")
  await tab.keyboard.press("Enter")
  await texts(tab, "dialog [role=alert]").toEqual(["There is an entry at that path. Choose another."])
  await field(tab, "Path").fill("food/leek #1")
  await tab.keyboard.press("Enter")
  await disk("food/leek #1.md").toBe(soup)
  await disk().toBeUndefined()
  await disk("index.md").toContain("(food/leek%20%231.md)")
  await texts(tab, "nav small").toEqual(["food/leek #1.md"])

  // A question about one entry must not come to be about another.
  await button(tab, "Delete").click()
  await tab.goBack()
  await texts(tab, "dialog").toEqual([])
  await tab.goForward()

  await button(tab, "Delete").click()
  await button(tab.getByRole("dialog"), "Delete").click()
  await disk("food/leek #1.md").toBeUndefined()
  await button(tab, "History").click()
  await tab
    .getByRole("button", { name: /^Version/ })
    .first()
    .click()
  await button(tab, "Restore this version").click()
  await disk("food/leek #1.md").toBe(soup)
  await button(tab, "New entry").click()
  await field(tab, "Path").fill("notes/first")
  await tab.keyboard.press("Enter")
  await texts(tab, "main h1").toEqual(["notes/first.md"])
  await field(tab, "Body").fill("Hello")
  await save(tab)
  await disk("notes/first.md").toBe("Hello")
})

test("the delete dialog refuses a page or a malformed file that changed while it was open", async () => {
  const files = { "page.md": soup, "malformed.md": "---\ntitle: Soup: good\n---\nTwo potatoes.\n" }
  const { disk, folder, tab } = await start(files, "page.md")
  for (const [name, text] of Object.entries(files)) {
    await link(tab, name).click()
    await body(tab).toContain("Two")
    await button(tab, "Delete").click()
    const edited = text.replace("Two", "Three")
    writeFileSync(join(folder, name), edited)
    await body(tab).toContain("Three")
    await button(tab.getByRole("dialog"), "Delete").dblclick()
    await texts(tab, "dialog [role=alert]").toEqual([expect.stringContaining("changed while the dialog was open")])
    await button(tab, "Cancel").click()
    await button(tab, "Sync: Synced").waitFor()
    await disk(name).toBe(edited)

    await button(tab, "Delete").click()
    await button(tab.getByRole("dialog"), "Delete").click()
    await disk(name).toBeUndefined()
  }
})

test("a rename keeps any file's bytes and mode, with and without its links", async () => {
  const files = {
    "bom.md": Buffer.from("\ufeff---\n# why\nn: 1\n---\nA\n"),
    "wide.md": Buffer.from("\ufeff+++\nn = 1 # why\n+++\nA\n", "utf16le"),
    "bad.md": Buffer.from("---\ntitle: Soup: good\n---\nA\n"),
    "latin.md": Buffer.from("caf\xe9\n", "latin1"),
    "table.csv": Buffer.from("\ufeffa,b\r\n")
  }
  const { folder, tab } = await start(files, "bom.md")
  for (const [name, bytes] of Object.entries(files)) {
    await link(tab, name).click()
    await texts(tab, "main h1").toEqual([name])
    chmodSync(join(folder, name), 0o600)
    // The links in a file of unknown encoding cannot be rewritten.
    for (const withLinks of name === "latin.md" ? [false] : [true, false]) {
      const target = `${withLinks}-${name}`
      await button(tab, "Rename").click()
      await field(tab, "Path").fill(target)
      await tab.getByRole("dialog").getByRole("checkbox").setChecked(withLinks)
      await button(tab.getByRole("dialog"), "Rename").click()
      await texts(tab, "main h1, dialog [role=alert]").toEqual([target])
      await expect.poll(() => Object.keys(filesIn(folder)).filter((each) => each.endsWith(name))).toEqual([target])
      const path = join(folder, target)
      expect([target, readFileSync(path), statSync(path).mode & 0o777]).toEqual([target, bytes, 0o600])
    }
  }
})

test("an edit that the server refuses is kept, and can be sent again", async () => {
  const folder = folderWith(site)
  const server = await serve(folder, ["--write", "--max-body", "2000"])
  const tab = await visit(await profile(), server.url, "index.md")
  const long = "word ".repeat(1000)
  await field(tab, "Body").fill(long)
  await save(tab)
  await button(tab, "Sync: 1 edit refused").waitFor()
  await body(tab).toBe(long)
  await server.stop()
  await serve(folder, ["--write"], server.port)
  await button(tab, "Try again").click()
  await expect.poll(() => readFileSync(join(folder, "index.md"), "utf8")).toContain(long)
})

test("it is read-only without --write, and fits a phone", async () => {
  const folder = folderWith(site)
  const context = await profile({ viewport: { width: 360, height: 700 }, colorScheme: "dark" })
  const tab = await visit(context, (await serve(folder, [])).url)
  await button(tab, "Entries").click()
  await link(tab, "soup.md").click()
  await texts(tab, ".rex-status").toEqual(["Read-only"])
  expect(await field(tab, "Body").isEditable()).toBe(false)
  expect(await tab.getByRole("button", { name: /Save|New entry|Rename|Delete|Remove/ }).count()).toBe(0)
  const overflows = (all) => all.filter((each) => each.scrollWidth > each.clientWidth).length
  expect(await tab.locator("html, .sheet, .rex-fields").evaluateAll(overflows)).toBe(0)

  for (const path of Object.keys(site)) rmSync(join(folder, path))
  await button(tab, "Entries").click()
  await texts(tab, "nav .hint").toEqual(["No entries yet."])
})

test("it asks for the token, and works by keyboard with labelled controls", async () => {
  const folder = folderWith(site)
  const { url } = await serve(folder, ["--token", "s3cret"])
  const { id, ...rest } = await (await fetch(`${url}.rex/editor/store.json`)).json()
  expect([rest, (await fetch(`${url}.rex/editor/stores/${id}/index.md`)).status]).toEqual([{}, 401])
  const tab = await visit(await profile(), url)
  await field(tab, "Token").fill("wrong")
  await press(tab, "Enter")
  await tab.getByText("did not accept").waitFor()
  await field(tab, "Token").fill("s3cret")
  await press(tab, "Enter")

  await link(tab, "soup.md").waitFor()
  await press(tab, "Control+k", "ArrowDown", "ArrowLeft", "ArrowDown", "Enter")
  await body(tab).toContain("recipe")
  await tab.locator("main:focus").waitFor()
  for (let left = 20; left > 0 && (await tab.locator("[aria-label=Body]:focus").count()) === 0; left--)
    await press(tab, "Tab")
  await press(tab, "Control+End", "!", "Control+s")
  await expect.poll(() => filesIn(folder)["index.md"]).toBe(`${site["index.md"]}!`)
  expect(await tab.locator("body").ariaSnapshot()).not.toMatch(
    /- (?:button|link|textbox|searchbox|checkbox)(?::| \[|$)/m
  )
})
