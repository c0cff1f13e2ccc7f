import { defineCollection, z } from "astro:content"
import { rexLoader } from "rex-content/astro"
import { createContentStore } from "rex-content/promise"

const loader = rexLoader({ store: createContentStore(), pattern: "posts/**" })
export const collections = { posts: defineCollection({ loader, schema: z.object({ title: z.string() }) }) }
