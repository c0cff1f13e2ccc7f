/**
 * Names without their letter case, for whatever is keyed by path over an adapter with `caseSensitive: false`.
 */

/** The form that all spellings of a name share. Going through upper case also joins `σ` with `ς`. */
export const fold = (path: string): string =>
  !/[^\0-\x7f]/.test(path) ? path.toLowerCase() : path.toUpperCase().toLowerCase().normalize("NFC")
