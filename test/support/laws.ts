import * as fc from "fast-check"
import { describe, expect, it } from "vitest"
import * as AdapterLaws from "../../src/testing/AdapterLaws.js"

export interface LawsSubject extends AdapterLaws.Subject, Pick<AdapterLaws.Settings, "runs" | "views"> {
  /** Exactly the laws that do not apply. Any other skip fails, and so does a listed law that runs. */
  readonly skipped?: ReadonlyArray<AdapterLaws.Name>
  /** False leaves out `sources`, which is by far the slowest law. It is for a second way to a back end that has passed it. */
  readonly sources?: boolean
}

/** The suite's seed, for laws that run elsewhere, as in a browser. */
export const seed = (): number => fc.readConfigureGlobal().seed ?? 1

/** Asserts that no law in a report failed, and that exactly these were skipped. */
export const expectLawful = (report: AdapterLaws.Report, skipped: ReadonlyArray<AdapterLaws.Name> = []): void => {
  const expected = (law: AdapterLaws.Name) => (skipped.includes(law) ? "skipped" : "passed")
  const surprises = report.results.filter(({ law, status }) => status !== expected(law))
  expect(surprises, AdapterLaws.format({ ...report, results: surprises })).toEqual([])
  expect(report.results.length).toBeGreaterThan(0)
}

/**
 * One test for each law.
 *
 *     describeLaws("Memory", { create: () => MemoryAdapter.layer(), skipped: ["reopening"] })
 *     describeLaws("Mine", { create: async () => ({ adapter, reopen: () => another, cleanup }), runs: 3 })
 */
export const describeLaws = (
  name: string,
  { runs = 5, skipped = [], sources = true, views, ...subject }: LawsSubject
): void => {
  describe(`the adapter laws on ${name}`, () => {
    for (const law of AdapterLaws.allNames.filter((each) => sources || each !== "sources")) {
      it(`${law}: ${skipped.includes(law) ? "does not apply" : AdapterLaws.statement(law)}`, async () => {
        expectLawful(await AdapterLaws.run(subject, { only: [law], seed: seed(), runs, views }), skipped)
      })
    }
  })
}
