import { chmodSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { expect, test } from "vitest"
import { rex } from "../support/cli.js"
import { filesIn, folderWith } from "../support/stores.js"
import {
  button,
  field,
  goOffline,
  link,
  press,
  profile,
  serve,
  setUpEditor,
  soup,
  texts,
  withWorker
} from "./support.js"

setUpEditor()

const stew = '\ufeff+++\ntitle = "stew" # lower\nservings = 10\ntags = ["cooking"]\n\n[extra]\nv = "1.10"\n+++\nStir.\n'
const tea = "---\ntitle: Tea\ndraft: false # for now\n---\nSteep.\n"
const posts = { "posts/soup.md": soup, "posts/stew.md": stew, "posts/tea.md": tea }
const site = { ...posts, "index.md": "---\ntitle: Home\n---\n" }
const columns = (...paths) => paths.map((path) => `&column=${path}`).join("")
const view = `?table=posts${columns("title", "servings", "draft", "tags", "extra.v")}`

const open = async (files = site, search = view, flags = ["--write"], options = {}) => {
  const folder = folderWith(files)
  const [server, context] = await Promise.all([serve(folder, flags), profile(options)])
  const tab = await context.newPage()
  await tab.goto(server.url + search)
  await button(tab, "Sync: Synced").waitFor()
  const disk = () => expect.poll(() => filesIn(folder))
  const write = (path, text) => writeFileSync(join(folder, path), text)
  return { folder, server, context, tab, disk, write }
}
const cell = (tab, name, column) => tab.locator(`tr:has(a[title$='${name}']) [data-column='${column}']`)
const column = (tab, index) => texts(tab, `tbody [data-column='${index}']`)
const names = (tab) => expect.poll(() => tab.locator("tbody th").allTextContents())
const alerts = (tab) => texts(tab, "main [role=alert]")
const saying = (text) => [expect.stringContaining(text)]
const preview = async (tab, opener, action, path, value?) => {
  await button(tab, opener).click()
  const dialog = tab.getByRole("dialog")
  await field(dialog, "Action").selectOption(action)
  await field(dialog, "Field").fill(path)
  if (value === true) await field(dialog, "Value").click()
  else if (value) await field(dialog, action === "rename" ? "New name" : "Value").fill(value)
  await button(dialog, "Preview").click()
  await dialog.getByRole("region", { name: "Preview" }).waitFor({ state: "attached" })
}
const apply = async (tab) => {
  await tab.getByRole("button", { name: /^Apply to/ }).click()
  await tab.getByRole("dialog").waitFor({ state: "detached" })
}

test("the query, the columns and the order are in the address, and the rows follow the folder", async () => {
  const { folder, tab, write } = await open({ ...site, "posts/bad.md": "---\na: [\n---\n" }, "")
  await button(tab, "Table").click()
  await names(tab).toEqual(["index.md", ...Object.keys(posts)])
  await texts(tab, "thead th").toEqual(["Entry", "title", "draft", "servings", "tags", "date", "extra.v"])
  await texts(tab, ".notices summary").toEqual(saying("1 file cannot be read"))

  await field(tab, "Folder or pattern").fill("posts/**")
  await press(tab, "Enter")
  await button(tab, "Columns").click()
  for (const path of ["draft", "tags", "date"]) await field(tab.getByRole("dialog"), path).uncheck()
  await button(tab, "Move extra.v up").click()
  await button(tab, "Show 3 columns").click()
  await button(tab, "title").click()
  await column(tab, 1).toEqual(["Soup: a guide", "stew", "Tea"])
  await button(tab, "servings").click()
  await button(tab, "servings").click()
  await column(tab, 3).toEqual(["10", "4", ""])
  await button(tab, "Filter").click()
  await field(tab, "Field").fill("tags")
  await field(tab, "Test").selectOption("contains")
  await field(tab, "Value").fill("cooking")
  await press(tab, "Enter")
  await names(tab).toEqual(["stew.md", "soup.md"])
  expect(new URL(tab.url()).search).toBe(
    `?table=posts/**&where=tags:contains:cooking${columns("title", "extra.v", "servings")}&sort=servings&order=desc`
  )

  await tab.goBack()
  await column(tab, 3).toEqual(["10", "4", ""])
  await tab.goBack()
  await column(tab, 3).toEqual(["4", "10", ""])
  await tab.goForward()
  await tab.goForward()
  await tab.reload()
  await column(tab, 2).toEqual(["1.10", ""])

  write("posts/pie.md", "---\ntags: [cooking]\nservings: 6\n---\n")
  write("posts/soup.md", soup.replace("4.0", "20"))
  rmSync(join(folder, "posts/stew.md"))
  await column(tab, 3).toEqual(["20", "6"])
})

test("the sidebar's filter opens as a table, and a schema decides a cell's control and refuses a bulk edit", async () => {
  const schema = { properties: { status: { enum: ["idea", "live"] } }, required: ["title"] }
  const config = JSON.stringify({ rex: 1, collections: { posts: { pattern: "posts", schema } } })
  const { disk, tab } = await open({ ...site, ".rex/config.json": config }, "")
  await button(tab, "Filter by metadata").click()
  await field(tab, "Field").fill("extra.v")
  await field(tab, "Test").selectOption("is set")
  await button(tab, "Add filter").click()
  await button(tab, "Show as a table").click()
  await names(tab).toEqual(["stew.md"])
  await button(tab, "Columns").click()
  await tab.keyboard.type("status\n\n")
  await cell(tab, "stew.md", 5).dblclick()
  await field(tab, "status").selectOption("live")
  await button(tab, "Save").click()
  await disk().toEqual({ ...site, "posts/stew.md": stew.replace('"cooking"]', '$&\nstatus = "live"') })
  await preview(tab, "Edit all", "unset", "title")
  await texts(tab, ".bulk-preview .notice p").toEqual(["posts/stew.md title: This field is required."])
  expect(await button(tab, "Apply to 0 entries").isDisabled()).toBe(true)
})

test("cells are edited by keyboard, each value keeps its kind, and the files change by a line", async () => {
  const { disk, tab } = await open()
  await cell(tab, "soup.md", 1).click()
  await tab.keyboard.type("123")
  await press(tab, "Tab")
  await tab.keyboard.type("six\n")
  await alerts(tab).toEqual(["Enter a number."])
  await field(tab, "servings").fill("6")
  await press(tab, "Tab", "Enter", "Space", "Tab", "F2")
  await tab.keyboard.type("winter\n\n")
  await press(tab, "End", "Enter")
  await tab.keyboard.type("1.20\n")
  // Tea has no servings, and gets a number as the others have.
  await press(tab, "Home", "ArrowRight", "ArrowRight", "2", "Enter", "ArrowRight", "Delete", "Enter")
  await press(tab, "ArrowUp", "ArrowRight", "ArrowRight", "x", "Escape", "ArrowLeft", "Enter", "Enter")
  await disk().toEqual({
    ...site,
    "posts/soup.md": soup
      .replace("Soup: a guide", "123")
      .replace("4.0", "6")
      .replace("true", "false")
      .replace("leeks]", "leeks, winter]"),
    "posts/stew.md": stew.replace("1.10", "1.20"),
    "posts/tea.md": tea.replace("draft: false # for now", "servings: 2")
  })
  await press(tab, "Home", "Enter")
  await texts(tab, "h1").toEqual(["posts/tea.md"])
})

test("a cell never overwrites an outside edit, and a failed save keeps what was typed", async () => {
  const schema = { properties: { servings: { maximum: 12 } } }
  const config = JSON.stringify({ rex: 1, collections: { posts: { pattern: "posts", schema } } })
  const { disk, folder, tab, write } = await open({ ...site, ".rex/config.json": config })
  await cell(tab, "tea.md", 1).dblclick()
  await field(tab, "title").fill("Mine")
  const theirs = tea.replace("Tea", "Theirs").replace("Steep", "Brew").replace("false", "true")
  write("posts/tea.md", theirs)
  await column(tab, 3).toEqual(["true", "", "true"])
  await press(tab, "Enter")
  await alerts(tab).toEqual(saying("“Mine” in posts/tea.md. It was changed to “Theirs”"))
  await disk().toMatchObject({ "posts/tea.md": theirs })
  await link(tab, "index.md").click()
  await tab.goBack()
  await button(tab, "Save mine").click()
  await disk().toMatchObject({ "posts/tea.md": theirs.replace("Theirs", "Mine") })

  await cell(tab, "soup.md", 2).dblclick()
  await tab.keyboard.type("13\n")
  await alerts(tab).toEqual(saying("Enter 12 or less."))
  await cell(tab, "soup.md", 2).dblclick()
  expect(await field(tab, "servings").inputValue()).toBe("13")
  await field(tab, "servings").fill("12")
  // An outside edit of the body is no obstacle, and a click elsewhere saves.
  write("posts/soup.md", soup.replace("Simmer", "Boil"))
  await cell(tab, "stew.md", 1).dblclick()
  await disk().toMatchObject({ "posts/soup.md": soup.replace("Simmer", "Boil").replace("4.0", "12") })

  await field(tab, "title").fill("Gone")
  rmSync(join(folder, "posts/stew.md"))
  await names(tab).toEqual(["soup.md", "tea.md"])
  await press(tab, "Enter")
  await alerts(tab).toEqual(saying("“Gone” in posts/stew.md. The entry was deleted"))
  expect(filesIn(folder)["posts/stew.md"]).toBeUndefined()
})

test("cancelling a cell that was opened again during its save does not hide that the save failed", async () => {
  const schema = { properties: { servings: { maximum: 12 } } }
  const config = JSON.stringify({ rex: 1, collections: { posts: { pattern: "posts", schema } } })
  const { tab } = await open({ ...site, ".rex/config.json": config })
  await cell(tab, "soup.md", 2).dblclick()
  await field(tab, "servings").fill("13")
  // All in one task, so the save, which needs IndexedDB, cannot end in between.
  await tab.evaluate(async () => {
    for (const init of [{ key: "s", ctrlKey: true }, { key: "1" }, { key: "Escape" }]) {
      document.activeElement.dispatchEvent(new KeyboardEvent("keydown", { ...init, bubbles: true, cancelable: true }))
      await Promise.resolve()
    }
  })
  await alerts(tab).toEqual(saying("servings “13” in posts/soup.md"))
  await button(tab, "Discard").click()
  await alerts(tab).toEqual([])
})

test("each bulk edit writes what it previewed, and undoing them all gives the same bytes back", async () => {
  const files = { ...site, "posts/pic.png": "PNG" }
  const { disk, folder, tab } = await open(files)
  chmodSync(join(folder, "posts/stew.md"), 0o600)
  await preview(tab, "Edit all", "rename", "servings", "serves")
  await texts(tab, ".bulk > output").toEqual(["2 entries will change. 2 entries need no change."])
  await expect
    .poll(async () => (await tab.locator(".patch :is(del, ins)").allTextContents()).map((line) => line.trim()))
    .toEqual(["-servings: 4.0 # generous", "+serves: 4.0 # generous", "-servings = 10", "+serves = 10"])
  await disk().toEqual(files)
  await apply(tab)
  await preview(tab, "Edit all", "add", "tags", "hot")
  await texts(tab, ".bulk > output").toEqual(saying("1 file with no place for fields"))
  await apply(tab)
  await preview(tab, "Edit all", "remove", "tags", "cooking")
  await apply(tab)
  await preview(tab, "Edit all", "unset", "date")
  await apply(tab)
  await field(tab, "Select posts/stew.md").click()
  await field(tab, "Select posts/tea.md").click({ modifiers: ["Shift"] })
  await preview(tab, "Edit 2 selected", "set", "draft", true)
  await apply(tab)
  await disk().toEqual({
    ...files,
    "posts/soup.md": soup
      .replace("servings", "serves")
      .replace("cooking, leeks", "leeks, hot")
      .replace(/date.*\r\n/, ""),
    "posts/stew.md": stew.replace("servings", "serves").replace('"cooking"]', '"hot"]\ndraft = true'),
    "posts/tea.md": tea.replace("false # for now", "true # for now\ntags:\n  - hot")
  })
  await column(tab, 3).toEqual(["", "true", "true", "true"])

  for (const title of ["Set draft", "Remove date", "Remove “cooking”", "Add “hot”", "Rename servings"]) {
    await button(tab, "Undo").click()
    await tab.getByText(`Undone: ${title}`).waitFor()
  }
  await disk().toEqual(files)
  expect(statSync(join(folder, "posts/stew.md")).mode & 0o777).toBe(0o600)
})

test("a bulk edit and its undo are all or nothing", async () => {
  const files = { ...site, "posts/odd.md": "---\ntags: a b\n---\n" }
  const { context, disk, folder, tab, write } = await open(files)
  await preview(tab, "Edit all", "add", "tags", "hot")
  await texts(tab, ".bulk-preview .notice p").toEqual(saying('posts/odd.md "tags" is not a list'))
  expect(await button(tab, "Apply to 3 entries").isDisabled()).toBe(true)
  await tab.getByLabel(/^Leave out/).check()

  // The file changes at the last moment, after every check that the page could make.
  const changeFirst = (text) =>
    context.route(
      /transaction/,
      (route) => {
        write("posts/tea.md", text)
        return route.continue()
      },
      { times: 1 }
    )
  const brewed = tea.replace("Steep", "Brew")
  const closeFirst = async (route) => {
    await tab.keyboard.press("Escape")
    await texts(tab, ".notices [role=status]").toEqual(["Add “hot” to tags: writing 3 entries…"])
    write("posts/tea.md", `${tea}\n`)
    await route.continue()
  }
  await context.route(/transaction/, closeFirst, { times: 1 })
  await button(tab, "Apply to 3 entries").click()
  await alerts(tab).toEqual(saying("to tags: Nothing was written"))
  await preview(tab, "Edit all", "add", "tags", "hot")
  await tab.getByLabel(/^Leave out/).check()
  await changeFirst(brewed)
  await button(tab, "Apply to 3 entries").click()
  await alerts(tab).toEqual(saying("Nothing was written: posts/tea.md changed after the preview"))
  await disk().toEqual({ ...files, "posts/tea.md": brewed })
  await tab.getByLabel(/^Leave out/).check()
  await apply(tab)
  const tagged = {
    ...files,
    "posts/soup.md": soup.replace("leeks]", "leeks, hot]"),
    "posts/stew.md": stew.replace('"cooking"', '$&, "hot"'),
    "posts/tea.md": brewed.replace("now\n", "$&tags:\n  - hot\n")
  }
  await disk().toEqual(tagged)

  const later = `${tagged["posts/tea.md"]}More.\n`
  await changeFirst(later)
  await button(tab, "Undo").click()
  await alerts(tab).toEqual(["Nothing was undone, because posts/tea.md has changed since."])
  rmSync(join(folder, "posts/stew.md"))
  await button(tab, "Undo").click()
  await alerts(tab).toEqual(["Nothing was undone, because posts/stew.md, posts/tea.md have changed since."])
  await disk().toEqual({ ...tagged, "posts/stew.md": undefined, "posts/tea.md": later })
})

test("a bulk edit keeps a code page, a data file and a sidecar, and can be undone after a lost reply", async () => {
  const folder = folderWith({
    ".rex/config.json": '{ "rex": 1, "formats": { "*.yml": "data" } }',
    "data.yml": "# Kept\nby: Ann # too\n"
  })
  const latin = (by) => Buffer.from(`---\nby: ${by}\n---\nCafé\n`, "latin1")
  writeFileSync(join(folder, "old.md"), latin("Ann"))
  writeFileSync(join(folder, "pic.png"), Buffer.from([137, 255, 0]))
  expect((await rex(folder, ["set", "pic.png", "by=Ann"])).code).toBe(0)
  const [{ url }, context] = await Promise.all([serve(folder, ["--write", "--encoding", "windows-1252"]), profile()])
  const tab = await context.newPage()
  await tab.goto(`${url}?table=`)
  await column(tab, 1).toEqual(["Ann", "Ann", "Ann"])
  await preview(tab, "Edit all", "set", "by", "Zoë")
  await context.route(/transaction/, (route) => route.fetch().then(() => route.abort()))
  await apply(tab)
  await texts(tab, ".notices output").toEqual(saying("either all 3 entries changed or none did"))
  await column(tab, 1).toEqual(["Zoë", "Zoë", "Zoë"])
  const bytes = () => ["old.md", "data.yml", "pic.png"].map((path) => readFileSync(join(folder, path)))
  expect(bytes()).toEqual([latin("Zoë"), Buffer.from("# Kept\nby: Zoë # too\n"), Buffer.from([137, 255, 0])])
  await context.unroute(/transaction/)
  await button(tab, "Undo").click()
  await column(tab, 1).toEqual(["Ann", "Ann", "Ann"])
  expect(bytes()).toEqual([latin("Ann"), Buffer.from("# Kept\nby: Ann # too\n"), Buffer.from([137, 255, 0])])
})

test("it leaves an open draft alone, and offline it edits cells and no more", async () => {
  const { disk, folder, server, tab, write } = await open(site, view, ["--write"], withWorker)
  await cell(tab, "tea.md", 0).getByRole("link").click()
  await field(tab, "title").fill("Drafted")
  await tab.getByLabel("(unsaved)").waitFor()
  await button(tab, "Table").click()
  await cell(tab, "tea.md", 1).dblclick()
  await alerts(tab).toEqual(saying("It has unsaved changes"))
  await preview(tab, "Edit all", "unset", "draft")
  await texts(tab, ".bulk-preview .notice p").toEqual(saying("posts/tea.md It has unsaved changes"))
  await button(tab, "Cancel").click()

  await goOffline(tab, server)
  await tab.reload()
  await texts(tab, ".notices .notice").toEqual(saying("A bulk edit and its undo need the server."))
  expect(await button(tab, "Edit all").isDisabled()).toBe(true)
  await cell(tab, "stew.md", 2).dblclick()
  await tab.keyboard.type("8\n")
  await button(tab, "Sync: Offline, 1 waiting").waitFor()
  await cell(tab, "soup.md", 2).dblclick()
  await tab.keyboard.type("8\n")
  await button(tab, "Sync: Offline, 2 waiting").waitFor()
  const theirs = soup.replace("4.0", "5")
  write("posts/soup.md", theirs)
  await serve(folder, ["--write"], server.port)
  await cell(tab, "soup.md", 0)
    .getByLabel(/in conflict/)
    .waitFor()
  await disk().toEqual({ ...site, "posts/soup.md": theirs, "posts/stew.md": stew.replace("= 10", "= 8") })
})

test("it is read-only without --write, renders only the rows in view, and runs nothing in a cell", async () => {
  const tricks = ["<img src=x onerror='top.ran=1'>", "<script>top.ran=1</script>", "[a](javascript:top.ran=1)"]
  const files = Object.fromEntries(Array.from({ length: 200 }, (_, n) => [`n${n}.md`, `---\nn: ${n}\n---\n`]))
  const fields = { n: tricks[0], [tricks[1]]: tricks, url: "javascript:top.ran=1" }
  files["javascript;top.ran=1.md"] = `${JSON.stringify(fields, null, 2)}\n`
  const { disk, tab } = await open(files, "?table=", [])
  await expect
    .poll(() => tab.locator("tbody tr[data-row='0'] td").allTextContents())
    .toEqual([tricks[0], tricks.join(""), fields.url])
  expect(await tab.locator(".grid :is(img, script, td a, a:not([href*='?entry=']))").count()).toBe(0)
  expect(await tab.locator("tbody th").count()).toBeLessThan(50)
  expect(await tab.locator("main").getByRole("checkbox").or(button(tab, "Edit all")).count()).toBe(0)

  await cell(tab, "1.md", 3).first().dblclick()
  await alerts(tab).toEqual(saying("The server is read-only"))
  await press(tab, "Control+End", "Home", "ArrowRight")
  await texts(tab, "tbody [id]").toEqual(["199"])
  await expect
    .poll(() =>
      tab
        .locator("tbody [id]")
        .boundingBox()
        .then(({ height, y }) => y + height)
    )
    .toBeLessThanOrEqual(720)
  expect(await tab.locator("tbody th").count()).toBeLessThan(50)
  await press(tab, "Home", "Enter")
  await texts(tab, "h1").toEqual(["n199.md"])
  await tab.goBack()
  await texts(tab, "tbody [id]").toEqual([expect.stringContaining("n199.md")])
  expect(await tab.evaluate(() => globalThis.ran)).toBeUndefined()
  await disk().toEqual(files)
})
