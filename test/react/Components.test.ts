import { describe, expect, test } from "vitest"
import { bodyText } from "../support/body.js"
import { setUpReact } from "./support.js"

const open = setUpReact(19)

const mount = (name, content, props) =>
  open(
    ([name, content, props]) => {
      page.open(content)
      page.show(name, props)
    },
    [name, content, props]
  )
const show = (tab, name, props) => tab.evaluate(([name, props]) => page.show(name, props), [name, props])
const text = (tab, selector = ".rex-display") => expect.poll(() => tab.locator(selector).innerText())
const button = (tab, name) => tab.getByRole("button", { name, exact: true })
const field = (tab, name) => tab.getByLabel(name, { exact: true })
const stored = (tab, uri = "a.md") => tab.evaluate((uri) => page.state.store.read(uri), uri)
const write = (tab, content) => tab.evaluate((content) => page.state.store.write("a.md", content), content)
const save = async (tab) => {
  await button(tab, "Save").click()
  await text(tab, ".rex-status").toBe("Saved")
}

const svg = '<svg xmlns="http://www.w3.org/2000/svg" width="7" height="7"><script>top.ran = true</script></svg>'

describe("ContentDisplay", () => {
  test("resolves images and links through the store", async () => {
    const data = [
      "## A heading\n\n| a |\n| - |\n| 1 |\n",
      "![dot](../img/my%20dot.svg) ![gone](gone.png)",
      "[file](b.md#part) [pretty](/guide/) [[b|wiki]] [dead](nowhere) [here](#a-heading) [out](https://example.org/)",
      "[permalink](/about/us/)"
    ].join("\n")
    const linked = { data: "", metadata: { permalink: "/about/us/" } }
    const content = { "p/a.md": { data }, "p/b.md": linked, "guide/index.md": { data: "" } }
    const tab = await mount("Display", { ...content, "img/my dot.svg": { data: svg } }, { uri: "p/a.md" })
    const hrefs = () => tab.locator("a").evaluateAll((all) => all.map((each) => each.getAttribute("href")))
    await expect
      .poll(hrefs)
      .toEqual([
        ...["/p/b.md#user-content-part", "/guide/index.md", "/p/b.md", "/p/nowhere"],
        ...["#user-content-a-heading", "https://example.org/", "/p/b.md"]
      ])
    expect(await tab.locator("[data-missing], #user-content-a-heading, td, .rex-no-image").allInnerTexts()).toEqual(
      expect.arrayContaining(["A heading", "1", "gone", "dead"])
    )
    await expect.poll(() => tab.locator("img").evaluate((image) => image.naturalWidth)).toBe(7)

    await tab.evaluate(() => {
      const onNavigate = (...to) => page.state.seen.push(to)
      page.show("Display", { uri: "p/a.md", linkTo: (uri) => `/read?${uri}`, onNavigate })
    })
    await tab.locator("[href='/read?p/b.md#user-content-part']").click()
    expect(await tab.evaluate(() => page.state.seen)).toEqual([["p/b.md", "#user-content-part"]])
  })

  test("runs nothing: no script, no javascript: link, no MDX, and no SVG with the page's origin", async () => {
    const data = [
      "export const x = (top.ran = true)\n\n{top.ran = true}\n",
      '<script>top.ran = true</script>\n\n<img src="x" onerror="top.ran = true">\n\n<!-- note -->\n',
      "[a](javascript:top.ran=true) [b](<JaVa\tScript:top.ran=true>) [c](data:text/html,x) [d][r] ![e](javascript:x)",
      "![big](big.svg) ![page](page.html)\n\n[r]: &#106;avascript:top.ran=true"
    ].join("\n")
    const files = {
      "big.svg": { data: svg + " ".repeat(100_000) },
      "page.html": { data: "<script>top.ran=1</script>" }
    }
    const tab = await mount("Display", { "a.mdx": { data }, ...files }, { uri: "a.mdx" })
    await text(tab).toContain("<script>top.ran = true</script>")
    await text(tab).not.toContain("note")
    expect(await tab.locator("img").getAttribute("src")).toMatch(/^data:image\/svg\+xml;/)
    expect([await tab.locator("a").count(), await tab.locator("#root :is(a[href], script)").count()]).toEqual([4, 0])
    await show(tab, "Display", { uri: "page.html" })
    await text(tab).toBe("<script>top.ran=1</script>")
    await show(tab, "Display", { uri: "big.svg" })
    expect(await tab.getByAltText("big.svg").getAttribute("src")).toMatch(/^data:/)
    expect(await tab.evaluate(() => globalThis.ran)).toBeUndefined()
  })

  test("shows JSON exactly, bytes as a download, and takes fallback, components, transformers and styles", async () => {
    const content = {
      "a.json": { data: '{"2":12345678901234567890,"1":[],"s":"a, {b}"}' },
      "a.md": { data: "# [T](b.md)" }
    }
    const tab = await mount("Display", content, { uri: "a.json" })
    await text(tab).toBe('{\n  "2": 12345678901234567890,\n  "1": [],\n  "s": "a, {b}"\n}')
    await tab.evaluate(() => page.state.store.write("a.pdf", { data: new Uint8Array(3) }))
    await show(tab, "Display", { uri: "a.pdf" })
    const href = await tab.locator("a[href]").getAttribute("href")
    expect(await tab.evaluate(async (url) => (await (await fetch(url)).blob()).type, href)).toBe(
      "application/octet-stream"
    )

    await show(tab, "Display", { uri: "none.md" })
    await text(tab, "[role=alert]").toContain("none.md")
    await show(tab, "Display", { uri: "none.md", fallback: "Soon", unstyled: true, className: "mine" })
    await expect.poll(() => tab.locator(".rex-display.mine").innerHTML()).toBe("Soon")
    for (const [uri, html] of [
      ["a.md", '<h2><b title="/b.md">T</b>12</h2>'],
      ["a.json", "<i>a.json</i>"],
      ["../x", "<i>InvalidUriError</i>"]
    ]) {
      await tab.evaluate((uri) => page.show("Display", { uri, unstyled: true, ...page.custom.display }), uri)
      await expect.poll(() => tab.locator(".rex-display").innerHTML()).toBe(html)
    }
  })
})

describe("ContentEditor", () => {
  const edit = (content, props = {}) => mount("Editor", { "a.md": content }, { uri: "a.md", ...props })

  test("changes only what was typed in, and each value keeps its kind", async () => {
    const untouched = { at: new Date("2031-01-01T08:00:00.123Z"), day: "2031-01-01", odd: ["a, b", 1], no: null }
    const metadata = { ...untouched, v: "1.10", date: new Date("2031-01-01"), tags: ["x"], extra: { n: 1 }, old: 1 }
    const tab = await edit({ data: "one\r\ntwo\nthree\r\n", metadata })
    await field(tab, "Body").fill("one\ntwo\nthree\nfour\n")
    await text(tab, ".rex-preview").toContain("four")
    for (const [name, value] of Object.entries({ v: "1.20", date: "2032-02-02", tags: "x, y", "extra.n": "2" })) {
      await field(tab, name).fill(value)
    }
    await button(tab, "Remove old").click()
    await button(tab, "Add a field").click()
    await field(tab, "Kind of the new field").selectOption("boolean")
    await field(tab, "Name of the new field").fill("draft")
    await tab.keyboard.press("Enter")
    await field(tab, "draft").check()
    await save(tab)
    const entry = await stored(tab)
    expect(entry.data).toBe("one\r\ntwo\nthree\r\nfour\r\n")
    expect(entry.metadata).toEqual({
      ...untouched,
      ...{ v: "1.20", date: new Date("2032-02-02"), tags: ["x", "y"], extra: { n: 2 }, draft: true }
    })
  })

  test("shows each fault at its field, and saves nothing", async () => {
    const tab = await open(() => {
      const schema = { type: "object", required: ["title"], properties: { n: { type: "number", maximum: 5 } } }
      page.open({ "a.md": { data: "", metadata: { title: "T", n: 1 } } }, page.rex.withValidation(schema))
      page.show("Editor", { uri: "a.md" })
    })
    const fault = () =>
      field(tab, "n").evaluate((input) => document.getElementById(input.getAttribute("aria-describedby"))?.textContent)
    await field(tab, "n").fill("many")
    await expect.poll(fault).toBe("Enter a number.")
    await field(tab, "n").fill("9")
    await button(tab, "Remove title").click()
    await button(tab, "Save").click()
    await expect.poll(fault).toMatch(/5/)
    await text(tab, "[role=alert]").toMatch(/Not saved.*title/s)
    await expect.poll(() => tab.evaluate(() => document.activeElement.value)).toBe("9")
    expect((await stored(tab)).metadata).toEqual({ title: "T", n: 1 })
  })

  test("follows changes while clean, and otherwise shows both versions and keeps the typing", async () => {
    const tab = await edit({ data: "old" })
    const body = () => expect.poll(() => bodyText(tab))
    await body().toBe("old")
    await write(tab, { data: "a\nb\nc\n" })
    await body().toBe("a\nb\nc\n")

    await field(tab, "Body").fill("A\nb\nc\n")
    await write(tab, { data: "a\nb\nC\n", metadata: { n: 1 } })
    await text(tab, "[aria-label='Their version'] pre").toContain("C")
    await field(tab, "Body").press("Control+s")
    await button(tab, "Merge both").click()
    await tab.keyboard.press("Control+s")
    await text(tab, ".rex-status").toBe("Saved")
    expect(await stored(tab)).toMatchObject({ data: "A\nb\nC\n", metadata: { n: 1 } })

    await field(tab, "Body").fill("mine")
    await write(tab, { data: "theirs" })
    await text(tab, "[aria-label='Their version'] mark").toContain("theirs")
    expect(await button(tab, "Merge both").count()).toBe(0)
    await button(tab, "Discard my version").click()
    await body().toBe("theirs")

    await field(tab, "Body").fill("kept")
    await tab.evaluate(() => page.state.store.delete("a.md"))
    await text(tab, "[role=alert]").toContain("was deleted")
    await button(tab, "Save my version").click()
    await text(tab, ".rex-status").toBe("Saved")
    expect(await stored(tab)).toMatchObject({ data: "kept", metadata: { n: 1 } })
  })

  test("does not save over a change that it has yet to hear of", async () => {
    const tab = await edit({ data: "old" })
    await field(tab, "Body").fill("mine")
    await tab.evaluate(() => page.shut("read a.md"))
    await write(tab, { data: "theirs" })
    await button(tab, "Save").click()
    await tab.evaluate(() => page.state.gates["read a.md"].open())
    await text(tab, "[role=alert]").toContain("changed while you were editing")
    expect([(await stored(tab)).data, await bodyText(tab)]).toEqual(["theirs", "mine"])
  })

  test("keeps what is typed during a save, and on a visit to another entry", async () => {
    const tab = await edit({ data: "", metadata: { title: "A" } })
    await field(tab, "Body").fill("one")
    await field(tab, "title").fill("B")
    await tab.evaluate(() => page.shut("write a.md"))
    await button(tab, "Save").click()
    await field(tab, "Body").fill("one two")
    await field(tab, "title").fill("A")
    await tab.evaluate(() => page.state.gates["write a.md"].open())
    await text(tab, ".rex-status").toBe("Unsaved changes")
    await show(tab, "Editor", { uri: "new.md" })
    await text(tab, ".rex-notice").toContain("Saving will create it")
    await save(tab)
    await show(tab, "Editor", { uri: "a.md" })
    await text(tab, ".rex-status").toBe("Unsaved changes")
    await save(tab)
    expect(await stored(tab)).toMatchObject({ data: "one two", metadata: { title: "A" } })
    expect((await stored(tab, "new.md")).data).toBe("")
  })

  test("keeps an undo that is made during a save, and no draft of a save that ends after it has gone", async () => {
    const tab = await open(() => {
      page.open({ "a.md": { data: "one" } })
      page.show("Editor", { uri: "a.md", drafts: sessionStorage })
    })
    const saveAround = async (act) => {
      await tab.evaluate(() => page.shut("write a.md"))
      await button(tab, "Save").click()
      await act()
      await tab.evaluate(() => page.state.gates["write a.md"].open())
    }
    await field(tab, "Body").fill("one two")
    await tab.evaluate(() => page.shut("read a.md"))
    await saveAround(() => field(tab, "Body").fill("one"))
    // The editor hears of its own write, and the save ends only with the read after that.
    await tab.evaluate(() => {
      page.state.reads.length = 0
      page.state.gates["read a.md"].open()
      page.shut("read a.md")
    })
    await tab.waitForFunction(() => page.state.reads.length > 0)
    await tab.evaluate(() => page.state.gates["read a.md"].open())
    await text(tab, ".rex-status").not.toBe("Saving…")
    expect([(await stored(tab)).data, await bodyText(tab)]).toEqual(["one two", "one"])
    await saveAround(() => show(tab, "Editor", { uri: "b.md" }))
    await expect.poll(() => tab.evaluate(() => sessionStorage.length)).toBe(0)
  })

  test("keeps typing that its storage refuses, and holds the page for it from any entry", async () => {
    const tab = await open(() => {
      const drafts = { getItem: () => null, removeItem: () => {}, setItem: () => JSON.parse("full") }
      page.open({ "a.md": { data: "old" }, "b.md": { data: "other" } })
      page.state.visit = (uri) => page.show("Editor", { uri, drafts })
      page.state.visit("a.md")
    })
    const visit = async (uri, body) => {
      await tab.evaluate((uri) => page.state.visit(uri), uri)
      await expect.poll(() => bodyText(tab)).toBe(body)
    }
    const mayLeave = () =>
      expect.poll(() => tab.evaluate(() => dispatchEvent(new Event("beforeunload", { cancelable: true }))))
    await field(tab, "Body").fill("mine")
    await visit("b.md", "other")
    await mayLeave().toBe(false)
    await visit("a.md", "mine")
    await save(tab)
    await mayLeave().toBe(true)
  })

  test("outlives a preview that throws on what is half typed", async () => {
    const tab = await open(() => {
      // React reports the errors that it has caught.
      console.error = () => {}
      page.open({ "a.md": { data: "[1]" } })
      const transformers = [(content) => ({ ...content, data: `Item ${JSON.parse(content.data)}` })]
      page.show("Editor", { uri: "a.md", transformers })
    })
    await field(tab, "Body").fill("[2")
    await text(tab, ".rex-preview").toContain("cannot be previewed")
    await field(tab, "Body").pressSequentially("]")
    await text(tab, ".rex-preview").toBe("Item 2")
  })

  test("continues a list and takes off bold in a part of the text that the parser has yet to reach", async () => {
    // CodeMirror parses by the clock, and at most 100,000 characters beyond the screen.
    const above = `\`\`\`\n${`${"x".repeat(99)}\n`.repeat(1500)}\`\`\`\n\n`
    const content = { "a.md": { data: `${above}- **one**` }, "b.md": { data: `${above}**one**` } }
    const tab = await mount("Editor", content, { uri: "a.md" })
    for (const [uri, keys, expected] of [
      ["a.md", [{ key: "Enter" }], "- **one**\n- "],
      ["b.md", [...Array(3).fill({ key: "ArrowLeft" }), { key: "b", ctrlKey: true }], "one"]
    ]) {
      await show(tab, "Editor", { uri })
      await tab
        .getByLabel(`Editor of ${uri}`)
        .locator(".cm-content")
        .evaluate((content, keys) => {
          for (const init of [{ key: "End", ctrlKey: true }, ...keys])
            content.dispatchEvent(new KeyboardEvent("keydown", { ...init, bubbles: true, cancelable: true }))
        }, keys)
      await save(tab)
      expect((await stored(tab, uri)).data.slice(above.length)).toBe(expected)
    }
  })

  test("puts a field that is removed and added again back in its group", async () => {
    const tab = await edit({ data: "", metadata: { extra: { n: 1 } } })
    await button(tab, "Remove extra.n").click()
    await button(tab, "Add a field").click()
    await field(tab, "Name of the new field").fill("extra.n")
    await tab.keyboard.press("Enter")
    await field(tab, "extra.n").fill("one")
    await save(tab)
    expect((await stored(tab)).metadata).toEqual({ extra: { n: "one" } })
  })

  test("takes components, plugins, onSave and readOnly, and leaves a newer draft alone", async () => {
    const tab = await open(() => {
      page.open({ "a.md": { data: "hi", metadata: { title: "T" } } })
      sessionStorage.setItem("a.md", '{"rex":2}')
      page.show("Editor", { uri: "a.md", drafts: sessionStorage, ...page.custom.editor })
    })
    await text(tab, "[role=alert]").toContain("format version 2")
    await text(tab, ".rex-field output").toBe("text:T")
    await field(tab, "Own body").fill("hey!")
    await text(tab, ".rex-preview").toBe("4 long")
    await button(tab, "Save").click()
    await text(tab, ".rex-write .rex-error").toBe("Too loud.")
    await field(tab, "Own body").fill("hey")
    await button(tab, "Shout").click()
    await save(tab)
    expect(await stored(tab)).toMatchObject({ data: "HEY", metadata: { title: "T", checked: true } })
    expect(await tab.evaluate(() => [page.state.seen, sessionStorage["a.md"]])).toEqual([
      [["HEY", "a.md"]],
      '{"rex":2}'
    ])

    await field(tab, "Own body").fill("mine")
    await write(tab, { data: "theirs" })
    await show(tab, "Editor", { uri: "a.md", readOnly: true })
    await field(tab, "Body").waitFor()
    await button(tab, "Discard my version").waitFor()
    expect(await button(tab, "Save my version").count()).toBe(0)
    await button(tab, "Discard my version").click()
    await text(tab, ".rex-status").toBe("Read-only")
    expect([await field(tab, "Body").isEditable(), await button(tab, "Save").count()]).toEqual([false, 0])
  })
})
