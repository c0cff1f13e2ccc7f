import type * as Effect from "effect/Effect"
import * as Effectable from "effect/Effectable"

type Committing = Effect.Effect<unknown, unknown, unknown> & { commit(): Effect.Effect<unknown, unknown, unknown> }

export const CommitPrototype = /* @__PURE__ */ Effectable.Prototype<Committing>({
  label: "Commit",
  evaluate() {
    return this.commit()
  }
})
