/**
 * MD5 (RFC 1321), for the header `Content-MD5`. It is the one checksum that every server takes, and Web Crypto lacks it.
 */

const sines = /* @__PURE__ */ Int32Array.from({ length: 64 }, (_, step) => Math.abs(Math.sin(step + 1)) * 2 ** 32)
const shifts = [7, 12, 17, 22, 5, 9, 14, 20, 4, 11, 16, 23, 6, 10, 15, 21]

/** Adds each whole 64-byte block of the bytes to the state. */
const absorb = (state: DataView, bytes: Uint8Array): void => {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length)
  for (let offset = 0; offset + 64 <= bytes.length; offset += 64) {
    let [a = 0, b = 0, c = 0, d = 0] = [0, 4, 8, 12].map((at) => state.getInt32(at, true))
    for (let step = 0; step < 64; step++) {
      const round = step >> 4
      const mixed =
        round === 0 ? (b & c) | (~b & d) : round === 1 ? (d & b) | (~d & c) : round === 2 ? b ^ c ^ d : c ^ (b | ~d)
      const word = (round === 0 ? step : round === 1 ? 5 * step + 1 : round === 2 ? 3 * step + 5 : 7 * step) & 15
      const sum = (a + mixed + (sines[step] as number) + view.getInt32(offset + 4 * word, true)) | 0
      const shift = shifts[4 * round + (step & 3)] as number
      a = d
      d = c
      c = b
      b = (b + ((sum << shift) | (sum >>> (32 - shift)))) | 0
    }
    for (const [index, word] of [a, b, c, d].entries()) {
      state.setInt32(4 * index, state.getInt32(4 * index, true) + word, true)
    }
  }
}

/** The 16 bytes of the digest. */
export const digest = (bytes: Uint8Array): Uint8Array => {
  const state = new DataView(new ArrayBuffer(16))
  for (const [index, word] of [0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476].entries()) {
    state.setUint32(4 * index, word, true)
  }
  absorb(state, bytes)
  const rest = bytes.subarray(bytes.length - (bytes.length % 64))
  const last = new Uint8Array(rest.length < 56 ? 64 : 128)
  last.set(rest)
  last[rest.length] = 0x80
  new DataView(last.buffer).setBigUint64(last.length - 8, BigInt(bytes.length) * 8n, true)
  absorb(state, last)
  return new Uint8Array(state.buffer)
}
