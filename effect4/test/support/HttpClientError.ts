import { HttpClientError, TransportError } from "effect/http/HttpClientError"

export function RequestError({ request }) {
  return new HttpClientError({ reason: new TransportError({ request }) })
}
