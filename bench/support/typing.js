// Times keys in the editor's Split view, from the key to the end of the next paint.
import { setTimeout as sleep } from "node:timers/promises"

const sentence = "the quick brown fox jumps over the lazy dog and then has a long rest in the warm sun "

/** A reference page of about 125 kB: some prose, and a hundred tables of which the longest has 135 rows. */
export const generatedPage = () => {
  const table = (number) => {
    const cells = (row) => `:item_${number}_${row}: | \`:item_${number}_${row}:\``
    const rows = Array.from(
      { length: number === 90 ? 135 : 1 + ((number * 7) % 17) },
      (_, row) => `| [top](#group-${number}) | ${cells(2 * row)} | ${cells(2 * row + 1)} | [top](#contents) |\n`
    )
    return `### Group ${number}\n\n| | ico | code | ico | code | |\n| - | :-: | - | :-: | - | - |\n${rows.join("")}`
  }
  const tables = Array.from({ length: 100 }, (_, number) => table(number))
  return `---\ntitle: Reference\n---\n\n## Contents\n\nEach group has a table of its items, with their codes.\n\n${tables.join("\n")}`
}

/** Where to type: the end of the first paragraph, and the middle of the longest block. Lines count from 1. */
export const placesIn = (body) => {
  let line = 1
  const blocks = body.split(/\r?\n\r?\n/).map((text) => {
    const lines = text.split("\n")
    line += lines.length + 1
    return { text, lines, first: line - lines.length - 1 }
  })
  const prose = blocks.find(({ text }) => /^\p{L}/u.test(text)) ?? blocks[0]
  const longest = blocks.toSorted((self, that) => that.text.length - self.text.length)[0]
  const middle = longest.lines.length >> 1
  const column = /^(?:\||\s*[-*] )?/.exec(longest.lines[middle])[0].length
  return [
    { name: "in a paragraph", position: `${prose.first}:0`, hasEnter: true },
    { name: `in the longest block, of ${longest.lines.length} lines`, position: `${longest.first + middle}:${column}` }
  ]
}

const record = () => {
  globalThis.latencies = []
  const pressed = []
  // A message that is posted in a frame's callback arrives once that frame has been laid out and painted.
  const afterPaint = () =>
    requestAnimationFrame(() => {
      const { port1, port2 } = new MessageChannel()
      port1.onmessage = () => latencies.push(performance.now() - pressed.shift())
      port2.postMessage(0)
    })
  const onKey = ({ key, timeStamp }) => {
    pressed.push(timeStamp)
    if (key === "Enter") afterPaint()
  }
  addEventListener("keydown", onKey, true)
  addEventListener("beforeinput", afterPaint, true)
  globalThis.stopRecording = () => {
    removeEventListener("keydown", onKey, true)
    removeEventListener("beforeinput", afterPaint, true)
  }
}

/**
 * Types at about 90 words a minute, with pauses of up to a second. No key waits for the page to take the one before, so
 * the time that it spends behind other work counts.
 */
export const type = async (page, { hasEnter, position }) => {
  await page.locator(".cm-content").press("Control+Alt+g")
  await page.keyboard.insertText(position)
  await page.keyboard.press("Enter")
  await sleep(1500)
  await page.evaluate(record)
  const text = hasEnter ? sentence.replace("dog ", "dog\n\n") : sentence.replace("warm", "cool")
  const sent = []
  for (const [index, key] of [...text].entries()) {
    sent.push(page.keyboard.press(key === "\n" ? "Enter" : key))
    await sleep(key === " " ? 100 + ((index * 397) % 900) : 60 + ((index * 53) % 140))
  }
  await Promise.all(sent)
  await page.waitForFunction((count) => latencies.length === count, text.length)
  const tail = text.split("\n").at(-1).trim()
  await page.waitForFunction((typed) => document.querySelector(".rex-preview").textContent.includes(typed), tail)
  const sorted = (await page.evaluate("stopRecording(), latencies")).sort((self, that) => self - that)
  const at = (share) => Math.round(sorted[Math.ceil(share * sorted.length) - 1])
  return `Median ${at(0.5)} ms, 95th percentile ${at(0.95)} ms, slowest ${at(1)} ms`
}
