/**
 * What `import()` loads of the validator. Bundlers warn of a module that is imported both statically and dynamically.
 */
export { validate } from "../Validator.js"
