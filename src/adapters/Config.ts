/**
 * What a program can use of a folder's `.rex/config.json`.
 */
export { type Collection, Config, parse, type Settings } from "./common/Config.js"
