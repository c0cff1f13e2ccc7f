export { layerNodeHttp as layer, layerUndici } from "@effect/platform-node/NodeHttpClient"
