import { expect, test } from "vitest"
import { filesIn } from "../support/stores.js"
import {
  body,
  button,
  goOffline,
  goToLine,
  press,
  save,
  serve,
  setUpEditor,
  start,
  texts,
  withWorker
} from "./support.js"

setUpEditor()

const head = "---\r\ntitle: 'A' # kept\r\n---\r\n"
const svg = (width) => `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="9"/>`

/** Pastes files, or drops them at the end of a line. A held file is read only after `release()` in the page. */
const send = (tab, files, { isHeld = false, line = 0, text = {} } = {}) =>
  tab.locator(".cm-content").evaluate(
    (content, { files, isHeld, line, text }) => {
      const data = new DataTransfer()
      const held = isHeld && new Promise((release) => Object.assign(globalThis, { release }))
      for (const [type, value] of Object.entries(text)) data.setData(type, value)
      for (const [name, bytes, type = "image/svg+xml"] of files)
        data.items.add(new File([bytes], name, { type, lastModified: Date.UTC(2031, 1, 3, 4, 5, 6) }))
      File.prototype.arrayBuffer = async function () {
        await held
        return Blob.prototype.arrayBuffer.call(this)
      }
      const common = { bubbles: true, cancelable: true }
      const { right, top } = content.children[Math.max(0, line - 1)].getBoundingClientRect()
      content.dispatchEvent(
        line === 0
          ? new ClipboardEvent("paste", { ...common, clipboardData: data })
          : new DragEvent("drop", { ...common, dataTransfer: data, clientX: right - 5, clientY: top + 5 })
      )
    },
    { files, isHeld, line, text }
  )
const widths = (tab) =>
  expect.poll(() => tab.locator(".rex-preview img").evaluateAll((all) => all.map((each) => each.naturalWidth)))

test("a pasted, dropped or chosen image is stored beside the page, under a free name, and linked in its place", async () => {
  const files = { "posts/My soup/index.md": `${head}one\r\n\r\ntwo\r\n\r\nthree`, "posts/My soup/Pot.svg": svg(1) }
  const { folder, tab } = await start(files, "posts/My soup/index.md")
  await goToLine(tab, 3)
  await send(tab, [["image.svg", svg(2)]], { isHeld: true })
  await texts(tab, ".rex-storing").toEqual(["Adding image…"])
  await tab.keyboard.type(" on")
  await press(tab, "Control+Home")
  await tab.keyboard.type("zero ")
  await tab.evaluate("release()")
  await widths(tab).toEqual([2])
  await tab.keyboard.type("and ")

  await send(
    tab,
    [
      ["pot.svg", svg(3)],
      ["Pot.svg", svg(1)]
    ],
    { line: 1 }
  )
  await widths(tab).toEqual([3, 1, 2])
  await press(tab, "Control+End")
  const [chooser] = await Promise.all([tab.waitForEvent("filechooser"), button(tab, "Add an image").click()])
  await chooser.setFiles({ name: ".50% (é) #1 [x]?.SVG", mimeType: "image/svg+xml", buffer: Buffer.from(svg(4)) })
  await widths(tab).toEqual([3, 1, 2, 4])
  await save(tab)
  await expect
    .poll(() => filesIn(folder))
    .toEqual({
      ...files,
      "posts/My soup/index.md": [
        `${head}zero and one![pot](pot-2.svg) ![Pot](Pot.svg)`,
        "two![](My-soup-20310203-040506.svg) on",
        "three![.50% (é) #1 \\[x\\]?](50%25%20%28é%29%20-1%20-x.svg)"
      ].join("\r\n\r\n"),
      "posts/My soup/My-soup-20310203-040506.svg": svg(2),
      "posts/My soup/pot-2.svg": svg(3),
      "posts/My soup/50% (é) -1 -x.svg": svg(4)
    })
})

test("offline, an image goes to the vault's attachment folder, and arrives later", async () => {
  const files = {
    ".obsidian/app.json": '{"attachmentFolderPath":"Files/new"}',
    "notes/a.md": `${head}one\r\n`,
    "other/my pot.svg": svg(1)
  }
  const { folder, server, tab } = await start(files, "notes/a.md", withWorker)
  await goOffline(tab, server)
  await (await tab.context().newCDPSession(tab)).send("Network.clearBrowserCache")
  await tab.reload()
  await goToLine(tab, 2)
  await send(tab, [["my pot.svg", svg(2)]])
  await body(tab).toContain("![[")
  await save(tab)
  await button(tab, "Sync: Offline, 2 waiting").waitFor()
  await serve(folder, ["--write"], server.port)
  await expect
    .poll(() => filesIn(folder))
    .toEqual({ ...files, "notes/a.md": `${head}one\r\n![[my pot-2.svg]]`, "Files/new/my pot-2.svg": svg(2) })
})

test("an image that cannot be stored leaves a message and no link, and copied text stays text", async () => {
  const files = { ".obsidian/app.json": '{"attachmentFolderPath":"../out"}', "a.md": `${head}one` }
  const { folder, tab } = await start(files, "a.md")
  await goToLine(tab, 1)
  await send(tab, [
    ["pot.svg", svg(1)],
    ["plan.pdf", "x", "application/pdf"]
  ])
  await texts(tab, "[role=alert] p").toEqual([
    expect.stringMatching(/^pot\.svg was not added\. .*"\.\." segment/),
    "plan.pdf was not added, since it is not an image."
  ])
  await button(tab, "Dismiss").click()
  await send(tab, [["image.svg", svg(1)]], { text: { "text/plain": " cell", "text/html": "<td>cell</td>" } })
  await body(tab).toBe("one cell")
  await save(tab)
  await expect.poll(() => filesIn(folder)).toEqual({ ...files, "a.md": `${head}one cell` })
})
