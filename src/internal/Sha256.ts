/**
 * SHA-256 for code that runs anywhere. `crypto.subtle` is asynchronous, and missing from pages that are not served securely.
 */

/** The first 32 bits after the point in a root of each of the first primes. */
const fractions = (count: number, root: (prime: number) => number): Int32Array => {
  const primes: Array<number> = []
  for (let next = 2; primes.length < count; next++) if (primes.every((prime) => next % prime !== 0)) primes.push(next)
  return Int32Array.from(primes, (prime) => (root(prime) % 1) * 2 ** 32)
}

const initial = /* @__PURE__ */ fractions(8, Math.sqrt)
const constants = /* @__PURE__ */ fractions(64, Math.cbrt)

const rotate = (word: number, bits: number): number => (word >>> bits) | (word << (32 - bits))

/** Adds each 64-byte block of the bytes to the state. */
const absorb = (state: Int32Array, bytes: Uint8Array): void => {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length)
  const words = new Int32Array(64)
  const word = (index: number): number => words[index] as number
  for (let offset = 0; offset + 64 <= bytes.length; offset += 64) {
    for (let index = 0; index < 16; index++) words[index] = view.getInt32(offset + 4 * index)
    for (let index = 16; index < 64; index++) {
      const x = word(index - 15)
      const y = word(index - 2)
      const mixed = (rotate(x, 7) ^ rotate(x, 18) ^ (x >>> 3)) + (rotate(y, 17) ^ rotate(y, 19) ^ (y >>> 10))
      words[index] = mixed + word(index - 16) + word(index - 7)
    }
    let [a = 0, b = 0, c = 0, d = 0, e = 0, f = 0, g = 0, h = 0] = state
    for (let index = 0; index < 64; index++) {
      const choice = (rotate(e, 6) ^ rotate(e, 11) ^ rotate(e, 25)) + ((e & f) ^ (~e & g))
      const majority = (rotate(a, 2) ^ rotate(a, 13) ^ rotate(a, 22)) + ((a & b) ^ (a & c) ^ (b & c))
      const sum = h + choice + (constants[index] as number) + word(index)
      h = g
      g = f
      f = e
      e = (d + sum) | 0
      d = c
      c = b
      b = a
      a = (sum + majority) | 0
    }
    state.set([a, b, c, d, e, f, g, h].map((value, index) => value + (state[index] as number)))
  }
}

/** The digest, as 64 hex digits. */
export const hex = (bytes: Uint8Array): string => {
  const rest = bytes.length % 64
  const last = new Uint8Array(rest < 56 ? 64 : 128)
  last.set(bytes.subarray(bytes.length - rest))
  last[rest] = 0x80
  new DataView(last.buffer).setBigUint64(last.length - 8, BigInt(bytes.length * 8))
  const state = initial.slice()
  absorb(state, bytes)
  absorb(state, last)
  return Array.from(state, (value) => (value >>> 0).toString(16).padStart(8, "0")).join("")
}
