/**
 * A store over HTTP: as an Effect `HttpApp`, as a web handler, and as a listener for `node:http` and Express.
 */

export { checkHost, type HostOptions } from "./server/Authentication.js"
export * as ContentServer from "./server/ContentServer.js"
export { createNodeHandler, type NodeHandler } from "./server/NodeHandler.js"
export type { AccessRequest, ServerOptions } from "./server/ServerOptions.js"
export { type ContentHandler, createContentHandler } from "./server/WebHandler.js"
