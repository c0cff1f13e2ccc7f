export { addressFormattedWith, serveEffect } from "effect/http/HttpServer"
