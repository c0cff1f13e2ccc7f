/**
 * A 128-bit digest that tells contents apart. It is no defence against an attacker. `crypto.subtle` is of no use here:
 * it is missing from pages that are not served securely. Digests are stored, so the function must never change.
 */

/** The state after some bytes. */
type Digest = readonly [number, number, number, number]

/** The state before any bytes. */
export const empty: Digest = [0x243f6a88, 0x13198a2e, 0x299f31d0, 0x082efa98]

/** The state after more bytes. */
export const update = ([a, b, c, d]: Digest, bytes: Uint8Array): Digest => {
  for (let index = 0; index < bytes.length; index++) {
    a = Math.imul(a ^ (bytes[index] as number), 0x9e3779b1) ^ (d >>> 15)
    b = Math.imul(b ^ a, 0x85ebca6b) ^ (a >>> 13)
    c = Math.imul(c ^ b, 0xc2b2ae35) ^ (b >>> 16)
    d = Math.imul(d ^ c, 0x27d4eb2f) ^ (c >>> 14)
  }
  return [a, b, c, d]
}

/** The digest in lower-case letters, digits and hyphens. */
export const toText = (digest: Digest): string => digest.map((lane) => (lane >>> 0).toString(36)).join("-")

/** The digest of the parts, one after the other. */
export const of = (...parts: ReadonlyArray<Uint8Array>): string => toText(parts.reduce(update, empty))
