import * as fc from "fast-check"

// Property tests repeat exactly. SEED=n explores other inputs.
fc.configureGlobal({ seed: Number(process.env.SEED ?? 20_310_101) })
