export * as MetadataSchema from "../model/MetadataSchema.js"
export * from "./shared.js"
