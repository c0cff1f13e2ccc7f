/**
 * The schemas that have been added, and the plugin that checks writes against them.
 */

import * as Effect from "effect/Effect"
import * as Input from "../../formats/Input.js"
import * as Validator from "../../formats/Validator.js"
import * as Eithers from "../../internal/Eithers.js"
import * as Options from "../../internal/Options.js"
import * as Selection from "../../middleware/common/Selection.js"
import * as Middleware from "../../middleware/Middleware.js"
import * as Operation from "../../middleware/Operation.js"
import type { Constraints } from "../../model/Capabilities.js"
import type { Content, ContentInput } from "../../model/Content.js"
import { type ContentError, isNotFoundError, type ValidationIssue } from "../../model/ContentError.js"
import * as ContentType from "../../model/ContentType.js"
import * as Failure from "../../model/Failure.js"
import * as Plugin from "../../registry/Plugin.js"
import { attempt } from "../../registry/Registrations.js"
import type { Operations } from "../../store/Store.js"
import * as BuiltinPlugin from "../common/BuiltinPlugin.js"
import { type Selector, type Service, Validation } from "./Validation.js"

type Op<A> = Effect.Effect<A, ContentError>

/** Options of the validation plugin. */
export interface ValidationPluginOptions extends BuiltinPlugin.PluginOptions {
  /** The schemas to start with, by content type or glob. */
  readonly schemas?: Readonly<Record<string, Validator.ContentSchema>> | undefined
}

/** The rules for the options. */
export const rules: Options.Rules<ValidationPluginOptions> = { ...BuiltinPlugin.rules, schemas: Options.object }

/** Schemas, each for some entries. */
export interface Schemas {
  /** Throws if either makes no sense. Gives the function that removes the schema. */
  readonly add: (selector: Selector, schema: Validator.ContentSchema) => () => void
  readonly select: (path: string, contentType: string, constraints: Constraints) => Array<Validator.ContentSchema>
}

const mediaRange = /^(?:\*\/\*|(?:application|audio|font|image|model|text|video)\/(?:\*|[\w.+-]+))$/
const selectorRule = Options.either(
  Options.string,
  Options.nested({ pattern: Options.string, contentType: Options.string })
)

const toParts = (selector: Selector): Exclude<Selector, string> => {
  if (typeof selector !== "string") return selector
  // `text/intro.md` is a file, and no subtype ends in a known extension.
  const isType =
    mediaRange.test(selector) && (selector.includes("/vnd.") || ContentType.fromUri(selector) === undefined)
  return isType ? { contentType: selector } : { pattern: selector }
}

/** The schemas that the options name. */
export const make = (options: ValidationPluginOptions): Schemas => {
  const all = new Set<{
    readonly schema: Validator.ContentSchema
    readonly covers: (...entry: Parameters<Schemas["select"]>) => boolean
  }>()
  const schemas: Schemas = {
    add: (selector, schema) => {
      Options.assert(
        "addSchema",
        { selector, schema },
        { selector: Options.required(selectorRule), schema: Options.required(Validator.rule) }
      )
      const { contentType = "*/*", pattern } = toParts(selector)
      const matches = Selection.matcher(pattern)
      const covers = (path: string, type: string, constraints: Constraints) =>
        ContentType.matches(type, contentType) && matches(path, constraints)
      const added = { schema, covers }
      all.add(added)
      return () => void all.delete(added)
    },
    select: (...entry) => Array.from(all).flatMap(({ covers, schema }) => (covers(...entry) ? [schema] : []))
  }
  for (const [selector, schema] of Object.entries(options.schemas ?? {})) schemas.add(selector, schema)
  return schemas
}

const faults = (
  schemas: ReadonlyArray<Validator.ContentSchema>,
  content: Content,
  { encoding }: Constraints
): Op<Array<ValidationIssue>> =>
  Effect.map(
    Effect.forEach(schemas, (schema) => Validator.issues(schema, content, encoding)),
    (found) => found.flat()
  )

const needsData = (schemas: ReadonlyArray<Validator.ContentSchema>): boolean =>
  schemas.some((schema) => Validator.parts(schema).data !== undefined)

const guard = (schemas: Schemas): Middleware.Middleware =>
  Middleware.scoped({
    name: "validation",
    start: ({ description: { constraints } }) =>
      Effect.succeed({
        handle: (operation, next) => {
          if (operation._tag !== "Write" || operation.options.validate === false) return next
          const chosen = schemas.select(operation.uri, operation.content.contentType, constraints)
          return Effect.gen(function* () {
            const write = needsData(chosen) ? yield* Operation.withData(operation, constraints.limits) : operation
            const errors = yield* faults(chosen, write.content, constraints)
            return yield* errors.length > 0 ? Failure.invalid(errors, write.uri) : Operation.run(next, write)
          })
        }
      })
  })

const serviceFor = (schemas: Schemas, host: Plugin.Host, caller: Operations): Service => ({
  addSchema: (selector, schema) => attempt(() => schemas.add(selector, schema)),
  validate: (uri, given) =>
    Effect.gen(function* () {
      const [{ path, store }] = yield* host.places(uri)
      const { constraints } = store.adapter.description
      const content = yield* given === undefined ? stored(caller, uri) : proposed(caller, uri, path, given, constraints)
      const chosen = schemas.select(path, content.contentType, constraints)
      const whole = given === undefined && needsData(chosen) ? yield* caller.read(uri) : content
      const errors = yield* faults(chosen, whole, constraints)
      return { valid: errors.length === 0, errors }
    })
})

/** The entry without its data, which is read only if a schema is about it. */
const stored = (caller: Operations, uri: string): Op<Content> =>
  Effect.map(caller.stat(uri), (stat) => ({ ...stat, data: "" }))

/** Content as a write would complete it. */
const proposed = (
  caller: Operations,
  uri: string,
  path: string,
  given: ContentInput,
  constraints: Constraints
): Op<Content> =>
  Effect.gen(function* () {
    const input = yield* Eithers.toEffect(Input.parse(given, constraints.limits))
    const isComplete = input.contentType !== undefined && input.metadata !== undefined
    const old = isComplete
      ? undefined
      : yield* Effect.catchIf(caller.stat(uri), isNotFoundError, () => Effect.succeed(undefined))
    const contentType = input.contentType ?? old?.contentType ?? Input.contentType(path, input, constraints)
    return { data: input.data, contentType, metadata: input.metadata ?? old?.metadata ?? {} }
  })

/** The plugin `validation`. Each time that it starts, it asks for its schemas. */
export const plugin = (schemasFor: () => Schemas, options: BuiltinPlugin.PluginOptions): Plugin.Plugin => {
  const start = (host: Plugin.Host) =>
    Effect.map(attempt(schemasFor), (schemas) => ({
      middleware: () => guard(schemas),
      services: Plugin.offer(Validation, (caller) => serviceFor(schemas, host, caller))
    }))
  return BuiltinPlugin.make({ name: "validation", tag: Validation, start }, options)
}
