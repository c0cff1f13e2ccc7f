import { expect, it } from "vitest"
import { extractFrontmatter } from "../../src/formats/Frontmatter.js"
import { ContentFormatError, ContentOperationError } from "../../src/model/ContentError.js"

it("splits text, with or without a byte-order mark", () => {
  expect(extractFrontmatter("\ufeff---\ntitle: Soup\n---\nBoil.")).toEqual({
    data: "Boil.",
    metadata: { title: "Soup" }
  })
  expect(extractFrontmatter("Boil.")).toEqual({ data: "Boil.", metadata: {} })
})

it("throws the tagged error itself", () => {
  expect(() => extractFrontmatter("---\na: [\n---\n")).toThrow(ContentFormatError)
  expect(() => extractFrontmatter(undefined as never)).toThrow(ContentOperationError)
})
