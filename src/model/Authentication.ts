/**
 * The forms in which a caller may give credentials, and the one form that middleware and adapters get.
 */
import type { Description } from "./Capabilities.js"
import type { Authentication, AuthenticationInput } from "./Content.js"
import * as Metadata from "./Metadata.js"

/** Options in which `authentication` may have any of its forms. */
export type Given<Options> = Omit<Options, "authentication"> & {
  readonly authentication?: AuthenticationInput | undefined
}

type Narrowed<Argument> = Argument extends object
  ? "authentication" extends keyof Argument
    ? Argument & { readonly authentication?: Authentication | undefined }
    : Argument
  : Argument

/** A call's arguments once `inOptions` has been applied to its options. */
export type Normalized<Arguments extends ReadonlyArray<unknown>> = { [At in keyof Arguments]: Narrowed<Arguments[At]> }

const anonymous: Authentication = { type: "custom", headerFactory: () => ({}) }

/**
 * The credentials as middleware and adapters get them. `none` overrides an adapter's own with ones that add no header.
 * A malformed value is passed on as it is, for the adapter to refuse.
 */
export const normalize = (given: AuthenticationInput | undefined): Authentication | undefined => {
  if (!Metadata.isRecord(given)) return given as undefined
  const { credentials, type, ...rest }: Record<string, unknown> = given
  if (Object.keys(rest).length > 0) return given as Authentication
  if (type === "none" && credentials === undefined) return anonymous
  return (type === "basic" && Metadata.isRecord(credentials) ? { ...credentials, type } : given) as Authentication
}

/** A call's options with its credentials normalized. An adapter that takes none has none to override. */
export const inOptions = (options: unknown, { constraints }: Description): unknown => {
  const given = (options as Given<object> | null | undefined)?.authentication
  const authentication = normalize(given)
  if (authentication === given) return options
  return {
    ...(options as object),
    authentication: authentication === anonymous && !constraints.authentication ? undefined : authentication
  }
}
