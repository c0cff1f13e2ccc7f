// Every entry point that needs no optional peer.
import * as root from "rex-content"
import * as astro from "rex-content/astro"
import * as browser from "rex-content/browser"
import * as markdown from "rex-content/markdown"
import * as node from "rex-content/node"
import * as promise from "rex-content/promise"
import * as s3 from "rex-content/s3"
import * as server from "rex-content/server"
import * as testing from "rex-content/testing"

console.log(
  [root, astro, browser, markdown, node, promise, s3, server, testing].every((entry) => Object.keys(entry).length > 0)
)
