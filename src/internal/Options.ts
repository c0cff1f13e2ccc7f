/**
 * Checks on option objects, so that a misspelt or mistyped option is refused by name and never ignored.
 * `effect/Schema` would do this too, at the price of a third more code in every browser bundle.
 */
import * as Duration from "effect/Duration"
import * as Either from "effect/Either"
import * as Option from "effect/Option"
import type { ContentOperationError } from "../model/ContentError.js"
import * as Failure from "../model/Failure.js"

/** What one option may be. `undefined` stands for an option that was left out, and is never tested. */
export interface Rule {
  readonly expected: string
  readonly test: (value: unknown) => boolean
  readonly required?: boolean
}

/** A rule for every option of `A`, so that the compiler notices one that is missing. */
export type Rules<A> = { readonly [Name in keyof A]-?: Rule }

/** True or false. */
export const boolean: Rule = { expected: "true or false", test: (value) => typeof value === "boolean" }

/** Text. */
export const string: Rule = { expected: "a string", test: (value) => typeof value === "string" }

/** A whole number from 0. */
export const count: Rule = {
  expected: "a whole number, 0 or more",
  test: (value) => Number.isSafeInteger(value) && Number(value) >= 0
}

/** A whole number from 1, or `Infinity`. */
export const positive: Rule = {
  expected: "a whole number, 1 or more",
  test: (value) => value === Number.POSITIVE_INFINITY || (Number.isSafeInteger(value) && Number(value) > 0)
}

/** A function. */
export const callback: Rule = { expected: "a function", test: (value) => typeof value === "function" }

/** An object, or a function with properties such as a Schema. */
export const object: Rule = {
  expected: "an object",
  test: (value) => (typeof value === "object" && value !== null) || typeof value === "function"
}

/** A `DurationInput` that is not negative. */
export const duration: Rule = {
  expected: 'a duration such as 500 or "5 minutes"',
  test: (value) => (typeof value === "number" ? value >= 0 : Option.isSome(Duration.decodeUnknown(value)))
}

/** One of a few values. */
export const oneOf = (...values: ReadonlyArray<string | boolean>): Rule => ({
  expected: values.map((value) => JSON.stringify(value)).join(" or "),
  test: (value) => values.includes(value as string)
})

/** A list whose items all follow a rule. */
export const listOf = (item: Rule): Rule => ({
  expected: `a list in which each item is ${item.expected}`,
  test: (value) => Array.isArray(value) && value.every((each) => item.test(each))
})

/** A value that follows any of the rules. */
export const either = (...rules: ReadonlyArray<Rule>): Rule => ({
  expected: rules.map((rule) => rule.expected).join(", or "),
  test: (value) => rules.some((rule) => rule.test(value))
})

/** An object with options of its own. */
export const nested = (rules: Readonly<Record<string, Rule>>): Rule => ({
  expected: `an object with ${Object.entries(rules)
    .map(([name, rule]) => `${name} (${rule.expected})`)
    .join(", ")}, and nothing else`,
  test: (value) => fault("", value, rules) === undefined
})

/** The same rule, for an option that must be given. */
export const required = (rule: Rule): Rule => ({ ...rule, required: true })

const fault = (owner: string, options: unknown, rules: Readonly<Record<string, Rule>>): string | undefined => {
  if (typeof options !== "object" || options === null) return `The options of ${owner} must be an object.`
  const given = options as Record<string, unknown>
  for (const name of Object.keys(given)) {
    const rule = Object.hasOwn(rules, name) ? rules[name] : undefined
    if (given[name] === undefined) continue
    if (rule === undefined) return `${owner} has no option "${name}". It takes: ${Object.keys(rules).join(", ")}.`
    if (!rule.test(given[name])) return `The option "${name}" of ${owner} must be ${rule.expected}.`
  }
  for (const name in rules) {
    if (rules[name]?.required && given[name] === undefined) return `${owner} needs the option "${name}".`
  }
  return undefined
}

/** The options, if each is known and follows its rule. */
export const check = <A>(
  owner: string,
  options: A,
  rules: Readonly<Record<string, Rule>>
): Either.Either<A, ContentOperationError> => {
  const message = fault(owner, options, rules)
  return message === undefined ? Either.right(options) : Either.left(Failure.badArgument(message))
}

/** Like `check`, for a factory that returns a plain value: it throws the error. */
export const assert = <A>(owner: string, options: A, rules: Readonly<Record<string, Rule>>): A =>
  Either.getOrThrowWith(check(owner, options, rules), (error) => error)

/** A `maxAge` in milliseconds. Unlike any other duration, a bare number is seconds, as in HTTP. */
export const maxAgeMillis = (maxAge: Duration.DurationInput): number =>
  typeof maxAge === "number" ? maxAge * 1000 : Duration.toMillis(maxAge)
