/**
 * Text as files hold it: UTF-8, UTF-16 or a legacy code page, with or without a byte-order mark.
 */
export {
  decode,
  type Form,
  fallbackOf,
  isEncoding,
  markedForm,
  type Position,
  positionOf,
  utf8
} from "./text/Decoding.js"
export { encode } from "./text/Encoding.js"
