import { expect, it } from "vitest"
import * as Bytes from "../../src/model/Bytes.js"

it("appends text whatever size it is told", () => {
  for (const text of ["", "abc", "é😀z"]) {
    for (let size = -1; size < 12; size++) {
      expect([...Bytes.append(Uint8Array.of(1), text, size)]).toEqual([1, ...Buffer.from(text)])
    }
  }
})
