import { beforeAll, expect, test } from "vitest"
import { setUpExample } from "./project.js"

const { build, serve, write } = setUpExample("next")

beforeAll(build)

test("a server component shows a post with its image", async () => {
  const { errors, origin, tab, widths } = await serve("start", "--hostname")
  await tab.goto(`${origin}/posts/soup`)
  await widths().toEqual([240])
  await tab.getByRole("link", { name: "stock" }).click()
  await tab.waitForURL("**/posts/stock#*")
  await widths().toEqual([240])
  expect([await tab.locator(":target").innerText(), errors]).toEqual(["The day before", []])
  expect((await fetch(`${origin}/posts/none`)).status).toBe(404)
})

test("the live page is rendered on the server, hydrates, and follows the folder", async () => {
  const { errors, origin, tab, text, widths } = await serve("start", "--hostname")
  expect(await (await fetch(`${origin}/live`)).text()).toMatch(/<h2>Leek soup<\/h2>.*>Plan ahead</s)
  await tab.goto(`${origin}/live`)
  await widths().toEqual([240])
  write("content/posts/soup.md", "---\ntitle: Onion soup\n---\nEdited\n")
  await text().toMatch(/Onion soup.*Edited/s)
  expect(errors).toEqual([])
})
