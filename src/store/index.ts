export * as Collection from "./Collection.js"
