import { createHash } from "node:crypto"
import { expect, test } from "vitest"
import * as Sha256 from "../../src/internal/Sha256.js"

test("agrees with Node's digest at every length around a block's end, and on a view of a larger buffer", () => {
  const bytes = Uint8Array.from({ length: 100_000 }, (_, index) => index * 31 + (index >> 8))
  for (const length of [...Array(200).keys(), 99_997]) {
    const part = bytes.subarray(3, 3 + length)
    expect(Sha256.hex(part)).toBe(createHash("sha256").update(part).digest("hex"))
  }
})
