import * as NodeFileSystem from "@effect/platform-node/NodeFileSystem"
import * as NodePath from "@effect/platform-node/NodePath"
import * as Layer from "effect/Layer"
import * as KeyValueStore from "effect/persistence/KeyValueStore"

export const layerFileSystem = (directory) =>
  Layer.provide(KeyValueStore.layerFileSystem(directory), [NodeFileSystem.layer, NodePath.layer])
