export { fromUnknown as fromJson } from "effect/ConfigProvider"
