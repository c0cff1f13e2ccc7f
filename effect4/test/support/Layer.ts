export type { Services as Context } from "effect/Layer"
export { effect, fresh, provideMerge, suspend } from "effect/Layer"
export * from "../../../src/effect/Layer.js"
