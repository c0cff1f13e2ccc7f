export type { Error } from "effect/Stream"
export { never, onStart, range, runDrain, take } from "effect/Stream"
export * from "../../../src/effect/Stream.js"
