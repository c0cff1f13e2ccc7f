import * as Effect from "effect/Effect"
import * as HttpRouter from "effect/http/HttpRouter"

export const empty = undefined

export const mountApp = (_, prefix, app) =>
  Effect.runSync(
    Effect.flatMap(HttpRouter.make, (router) =>
      Effect.map(router.prefixed(prefix).add("*", "/*", app), () => router.asHttpEffect())
    )
  )
