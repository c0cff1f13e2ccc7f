/**
 * The site generators whose rules for links are known. Where two give the same address, the earlier one names its kind.
 */
import { docusaurus } from "./Docusaurus.js"
import type { Generator } from "./Generator.js"
import { hugo } from "./Hugo.js"
import { jekyll } from "./Jekyll.js"
import { mkdocs } from "./MkDocs.js"
import { zola } from "./Zola.js"

/** Every tool. */
export const all: ReadonlyArray<Generator> = [hugo, jekyll, mkdocs, docusaurus, zola]
