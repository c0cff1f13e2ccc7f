export type { Queue } from "effect/Queue"
export { dropping, offer, offerUnsafe as unsafeOffer, take, unbounded } from "effect/Queue"
