import { join } from "node:path"
import { defineConfig } from "vitest/config"
import base from "../../vitest.config.js"
import { root, stage } from "../stage.js"

const { projects: suite, ...shared } = base.test

/** The tests that check today's package against a release, with one of the two packages in each part. */
const across = (today: string, release: string) => ({
  test: {
    ...shared,
    name: `${today} opens ${release}`,
    root,
    include: ["test/released/{Browser,Data,Http}.test.ts"],
    globalSetup: ["effect4/test/projects.ts"],
    provide: { today, releases: [release] }
  }
})

export default defineConfig({
  test: {
    ...shared,
    projects: [
      ...suite.map(({ test }) => ({
        test: {
          ...shared,
          ...test,
          root: stage,
          setupFiles: [join(stage, "test/support/seed.ts")],
          provide: { effect: 4 }
        }
      })),
      { test: { ...shared, name: "package", root, include: ["effect4/test/*.test.ts"] } },
      across("effect3", "effect4"),
      across("effect4", "effect3")
    ]
  }
})
