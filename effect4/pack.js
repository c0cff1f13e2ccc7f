// Builds rex-content-effect4, and leaves its tarball in the project's root.
import { execSync } from "node:child_process"
import { build, root, stage } from "./stage.js"

build()
execSync(`npm pack --loglevel=warn "${stage}"`, { cwd: root, stdio: "inherit" })
