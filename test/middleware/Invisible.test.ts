import { it } from "vitest"
import * as MemoryAdapter from "../../src/adapters/memory/MemoryAdapter.js"
import * as M from "../../src/middleware/shared.js"
import * as AdapterLaws from "../../src/testing/AdapterLaws.js"
import { expectLawful, seed } from "../support/laws.js"

const invisible = {
  withCaching: M.withCaching(),
  withValidation: M.withValidation({ type: "object" }, { onRead: true }),
  withAccessControl: M.withAccessControl(() => true),
  withErrorHandling: M.withErrorHandling(),
  withLogging: M.withLogging({ level: "debug", logger: () => {} }),
  withMetrics: M.withMetrics(),
  withTracing: M.withTracing(),
  withTransformation: M.withTransformation({ read: (content) => content, write: (content) => content })
}

it.each(Object.entries(invisible))("the adapter laws hold through %s", async (_, middleware) => {
  const subject = { create: () => MemoryAdapter.layer(), middleware }
  expectLawful(await AdapterLaws.run(subject, { seed: seed(), runs: 2, views: ["direct"] }), ["reopening"])
})
