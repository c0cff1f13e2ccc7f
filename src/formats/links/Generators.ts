/**
 * The site generators whose rules for links are known. Where two give the same address, the earlier one names its kind.
 */
import { docusaurus } from "./Docusaurus.js"
import type { Generator } from "./Generator.js"
import { hugo } from "./Hugo.js"
import { jekyll } from "./Jekyll.js"
import { mkdocs } from "./MkDocs.js"
import { starlight } from "./Starlight.js"
import { zola } from "./Zola.js"

/** Every tool. Jekyll publishes a whole folder, so it comes after those that may have a site inside that. */
export const all: ReadonlyArray<Generator> = [hugo, mkdocs, docusaurus, starlight, jekyll, zola]
