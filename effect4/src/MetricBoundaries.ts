export { exponentialBoundaries as exponential } from "effect/Metric"
