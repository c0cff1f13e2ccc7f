import { readdirSync, readFileSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { expect, test } from "vitest"
import { filesIn, folderWith } from "../support/stores.js"
import {
  body,
  button,
  field,
  goToLine,
  link,
  press,
  profile,
  save,
  serve,
  setUpEditor,
  start,
  texts,
  visit
} from "./support.js"

setUpEditor()

const head = "---\ntitle: 'A' # kept\n---\n"
const type = (tab, text) => tab.keyboard.type(text)

test("the shortcuts and buttons format, lists go on, and Tab leaves the text", async () => {
  const { disk, tab } = await start(
    { "a.md": `${head}# Title\n\nbold\n\nsite\n\n- [x] one\n\n1. first\n\n> quote\n` },
    "a.md"
  )
  await goToLine(tab, 11)
  await type(tab, "\nmore")
  await goToLine(tab, 9)
  await type(tab, "\nsecond\n\n\nAfter ")
  await press(tab, "Control+i")
  await type(tab, "it")
  await press(tab, "Control+i")
  await type(tab, " x")
  await press(tab, "Control+e")
  await goToLine(tab, 7)
  await type(tab, "\ntwo\nthree")
  await press(tab, "Control+Enter")
  await goToLine(tab, 5)
  await press(tab, "Control+k")
  await type(tab, "b.md")
  await goToLine(tab, 3)
  await button(tab, "Italic").click()
  await texts(tab, ".rex-preview em").toEqual(["bold", "it"])
  await press(tab, "Control+z", "Control+b", "ArrowLeft", "Control+b")
  await body(tab).toContain("\nbold\n")
  await press(tab, "Control+b", "Control+End")
  await tab.keyboard.insertText("\nSeveral lines\n\nat once\n")
  await press(tab, "Control+s")
  await disk().toBe(
    `${head}# Title\n\n**bold**\n\n[site](b.md)\n\n- [x] one\n- [ ] two\n- [x] three\n\n1. first\n2. second\n\nAfter *it* \`x\`\n\n> quote\n> more\n\nSeveral lines\n\nat once\n`
  )

  const weight = (selector) =>
    tab
      .locator(selector)
      .last()
      .evaluate((each) => getComputedStyle(each).fontWeight)
  expect([await weight(".rex-t-heading"), await weight(".cm-line")]).toEqual(["700", "400"])
  expect(await tab.getByRole("textbox", { name: "Body" }).evaluate((each) => each.spellcheck)).toBe(true)
  await press(tab, "Tab")
  await tab.locator(".rex-preview:focus").waitFor()
})

test("line ends, a BOM, an encoding and a missing final newline survive typing, replacing and undo", async () => {
  const files = {
    "crlf.md": ["---\r\nn: 1\r\n---\r\nleek a\r\nb\r\nc\r\nleek d\r\n", "utf8"],
    "mixed.md": ["\ufeff---\nn: 1\r\n---\nleek a\r\nb\nc\rleek d", "utf8"],
    "bare.md": ["\ufeffleek a\r\nb\r\nc\r\nleek d", "utf8"],
    "wide.md": ["\ufeff+++\r\nn = 1\r\n+++\r\nleek a\r\nb\r\nc\r\nleek d", "utf16le"]
  }
  const bytes = Object.entries(files).map(([name, [text, encoding]]) => [name, Buffer.from(text, encoding)])
  const { folder, tab } = await start(Object.fromEntries(bytes), "crlf.md")
  for (const [name, [text, encoding]] of Object.entries(files)) {
    const disk = () => expect.poll(() => readFileSync(join(folder, name)).toString(encoding))
    await link(tab, name).click()
    await tab.getByLabel(`Editor of ${name}`).waitFor()
    await goToLine(tab, 1)
    await type(tab, "\nnew")
    await press(tab, "Control+a", "Delete", "Control+z", "Control+f")
    await field(tab, "Find").fill("leek")
    await field(tab, "Replace").pressSequentially("onion")
    await button(tab, "replace all").click()
    await save(tab)
    const edited = text.replaceAll("leek", "onion").replace("a\r\n", "a\r\nnew\r\n")
    await disk().toBe(edited)

    await button(tab, "Source").click()
    await tab.getByRole("button", { name: "Source", pressed: true }).waitFor()
    await tab.locator(".cm-content").press("Control+z")
    await press(tab, "Control+End", "!", "Control+s")
    await disk().toBe(`${edited}!`)
  }
})

test("an outside edit keeps the cursor, and undo takes back only the user's own typing", async () => {
  const { disk, folder, tab } = await start({ "a.md": "one\n\ntwo\n\nthree\n" }, "a.md")
  const outside = (text) => writeFileSync(join(folder, "a.md"), text)
  await goToLine(tab, 3)
  await type(tab, " mine")
  outside("zero\none\n\ntwo\n\nTHREE\n")
  await button(tab, "Merge both").click()
  await type(tab, " too")
  await press(tab, "Control+s")
  await disk().toBe("zero\none\n\ntwo mine too\n\nTHREE\n")
  await texts(tab, ".rex-status").toEqual(["Saved"])

  await press(tab, ...Array(4).fill("ArrowLeft"))
  outside("zero\none\n\n2 mine too, theirs\n\nTHREE\n")
  await body(tab).toContain("theirs")
  await type(tab, "!")
  await body(tab).toContain("2 mine! too, theirs")
  await press(tab, ...Array(12).fill("Control+z"), "Control+s")
  await disk().toBe("zero\none\n\n2, theirs\n\nTHREE\n")
  await texts(tab, ".rex-status").toEqual(["Saved"])

  await press(tab, "Control+a", "x")
  outside("theirs\n")
  await button(tab, "Discard my version").click()
  await tab.locator(".cm-content").press("Control+z")
  await press(tab, "Control+End", "y", "Control+s")
  await disk().toBe("theirs\ny")
})

test("[[ completes pages and headings with names that lead there", async () => {
  const files = {
    "notes/a.md": `${head}## Own part\n\n`,
    "food/Leek soup.md": "# Leek {#top-part}\n\n## The *rich* stock\n\n```\n# rich code\n```\n",
    "notes/Plan.md": "",
    "work/Plan.md": "",
    "C# [new].md": "",
    "pics/leek.png": "x"
  }
  const { disk, tab } = await start(files, "notes/a.md")
  const pick = async (typed, offered, key = "Enter") => {
    await type(tab, typed)
    await expect.poll(() => tab.getByRole("listbox").getByRole("option").allTextContents()).toEqual(offered)
    await press(tab, key, "Space")
  }
  await goToLine(tab, 3)
  await pick("[[lee", ["Leek soupfood", "leek.pngpics"])
  await pick("[[work pl", ["Planwork"], "Tab")
  await pick("[[soup#ric", ["The rich stockLeek soup"])
  await pick("[[Leek soup#top", ["top-partLeek soup"])
  await pick("[[#", ["Own part"])
  await pick("[[new", ["C# [new]"])
  await pick("![[lee", ["leek.pngpics", "Leek soupfood"])
  await save(tab)
  const links =
    "[[Leek soup]] [[work/Plan]] [[Leek soup#The rich stock]] [[Leek soup#top-part]] [[#Own part]] [C# \\[new\\]](../C%23%20%5Bnew%5D.md)"
  await disk().toBe(`${files["notes/a.md"]}${links} ![[leek.png]] `)
  const targets = (all) => all.map((each) => !each.hasAttribute("data-missing") && each.dataset.uri).slice(0, 3)
  await expect
    .poll(() => tab.locator(".rex-preview a").evaluateAll(targets))
    .toEqual(["food/Leek soup.md", "work/Plan.md", "food/Leek soup.md"])
})

test.each([
  ["arrives", ".cm-content:focus", (route) => route.continue()],
  ["fails to load", ".rex-text-box:not(:has(.rex-tools)) textarea:focus", (route) => route.abort()]
])("no key is lost when CodeMirror %s in the middle of typing", async (_, control, answer) => {
  const folder = folderWith({ "a.md": `${head}one\r\ntwo\r\n` })
  const context = await profile()
  const asked = new Promise((resolve) => context.route(/\/TextEditor-\w+\.js$/, resolve))
  const tab = await visit(context, (await serve(folder)).url, "a.md")
  await tab.locator("textarea.rex-body").press("Control+Home")
  await press(tab, "End")
  await type(tab, " before")
  await Promise.all([answer(await asked), tab.keyboard.type(" and all the while", { delay: 15 })])
  await tab.locator(control).waitFor()
  await type(tab, " after")
  await press(tab, "Control+s")
  await expect.poll(() => filesIn(folder)["a.md"]).toBe(`${head}one before and all the while after\r\ntwo\r\n`)
})

const filler = (name) => Array.from({ length: 40 }, (_, n) => `${name} ${n}\n\n`).join("")

/** The top of each pane shows the heading. */
const showsAtTop = (tab, heading) =>
  expect
    .poll(() =>
      tab.locator(".cm-scroller, .rex-preview").evaluateAll((panes, heading) => {
        const tops = (pane) =>
          Array.from(pane.querySelectorAll(".cm-line, h2"))
            .filter((each) => each.textContent.replace("## ", "") === heading)
            .map((each) => each.getBoundingClientRect().top - pane.getBoundingClientRect().top)
        return panes.map((pane) => tops(pane).some((top) => top > -5 && top < 60))
      }, heading)
    )
    .toEqual([true, true])

test("a link leads to a heading in both panes, and one to a missing note makes that note", async () => {
  const files = {
    ".obsidian/app.json": "{}",
    "a.md":
      "[[Page#Two words]] [[Missing note]] ![by name](dot.svg) ![[dot.svg|100]]\n\n> [!warning] Hot\n> ![[Part]]\n",
    "n/Page.md": `${head}${filler("a")}## Two words\n\n[[#Crème brûlée]]\n\n${filler("b")}## Crème brûlée\n\n${filler("c")}`,
    "n/Part.md": "Embedded ==text==\n",
    "pics/dot.svg": '<svg xmlns="http://www.w3.org/2000/svg" width="7" height="7"/>'
  }
  const { folder, tab } = await start(files, "a.md")
  const follow = (name) => tab.locator(".rex-preview a", { hasText: name }).click()
  await texts(tab, ".rex-callout .rex-embed mark").toEqual(["text"])
  await expect
    .poll(() => tab.locator(".rex-preview img").evaluateAll((all) => all.map((each) => each.width)))
    .toEqual([7, 100])
  await follow("Two words")
  await showsAtTop(tab, "Two words")
  await follow("Crème brûlée")
  await showsAtTop(tab, "Crème brûlée")
  await tab.reload()
  await showsAtTop(tab, "Crème brûlée")
  await tab.goBack()
  await showsAtTop(tab, "Two words")
  await tab.reload()
  await showsAtTop(tab, "Two words")

  await link(tab, "a.md").click()
  await follow("Missing note")
  await texts(tab, "main h1").toEqual(["Missing note.md"])
  await goToLine(tab, 1)
  await type(tab, "New")
  await save(tab)
  await expect.poll(() => filesIn(folder)).toEqual({ ...files, "Missing note.md": "New" })
  expect(
    readdirSync(folder, { recursive: true }).filter((path) => /^\.rex.(?!local|private).*Missing/.test(path))
  ).toEqual([])
})

test("the panes scroll together, and a long text's last key outlives a reload and a visit elsewhere", async () => {
  const text = `${head}${filler("a")}<!-- ${"hidden ".repeat(2500)} -->\n\n${filler("b")}End`
  const { disk, tab } = await start({ "a.md": text, "b.md": "Other" }, "a.md")
  const isInSight = (selector, hasText) =>
    expect.poll(() =>
      tab.locator(selector, { hasText }).evaluateAll((all) =>
        all.some((each) => {
          const { height, left, top } = each.getBoundingClientRect()
          return each.contains(document.elementFromPoint(left + 20, top + height / 2))
        })
      )
    )
  await tab.locator(".cm-content").press("Control+End")
  await type(tab, " one")
  await isInSight(".rex-preview p", "End one").toBe(true)
  await tab.locator(".rex-preview").hover()
  await tab.mouse.wheel(0, -100_000)
  await isInSight(".cm-line", /^a 0$/).toBe(true)
  await press(tab, "Control+Alt+g")
  await tab.keyboard.insertText("123")
  await press(tab, "Enter")
  await isInSight(".rex-preview p", /^b 20$/).toBe(true)

  await press(tab, "Control+End", "2")
  await tab.reload()
  await tab.locator(".cm-content").press("Control+End")
  await press(tab, "3")
  await link(tab, "b.md").dispatchEvent("click")
  await body(tab).toBe("Other")
  await tab.goBack()
  await save(tab)
  await disk().toBe(`${text} one23`)
})
