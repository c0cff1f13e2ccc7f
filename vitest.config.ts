import { availableParallelism } from "node:os"
import { defineConfig } from "vitest/config"

/** These replace a module, so each needs modules of its own. The others share theirs, and load Effect once a worker. */
const mocking = ["test/adapters/filesystem/{Faults,Scan}.test.ts"]

/** These need git's history, and have a command of their own. */
const released = "test/released/**"

/** These need Hugo, Jekyll and MkDocs, and have a command of their own. */
const generators = "test/generators/**"

/** These need pgbouncer, nginx, MinIO and SeaweedFS, and have a command of their own. */
const servers = "test/servers/**"

/** These install and build Astro and Next.js, and have a command of their own. */
const examples = "test/examples/**"

/** These each start a server and use the editor as a writer would, which is slow, and have a command of their own. */
const editor = "test/editor/**"

export default defineConfig({
  test: {
    projects: [
      {
        extends: true,
        test: {
          name: "shared",
          include: ["test/**/*.test.{ts,tsx}"],
          exclude: [...mocking, released, generators, servers, examples, editor]
        }
      },
      { extends: true, test: { name: "isolated", include: mocking, pool: "threads" } }
    ],
    poolOptions: { forks: { isolate: false } },
    // Many tests wait for a browser, a database or a child process, so no core is left spare.
    maxWorkers: availableParallelism(),
    setupFiles: ["test/support/seed.ts"],
    // No test asserts on time. These only end a hang, so they leave room for a busy machine.
    testTimeout: 120_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 30_000, interval: 20 } }
  }
})
