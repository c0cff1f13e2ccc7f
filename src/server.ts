/**
 * A store over HTTP: as an Effect `HttpApp`, as a web handler, and as a listener for `node:http` and Express.
 */

export { checkHost, type HostOptions } from "./integrations/server/Admission.js"
export * as ContentServer from "./integrations/server/ContentServer.js"
export { createNodeHandler, type NodeHandler } from "./integrations/server/NodeHandler.js"
export type { AccessRequest, ServerOptions } from "./integrations/server/ServerOptions.js"
export { type ContentHandler, createContentHandler } from "./integrations/server/WebHandler.js"
