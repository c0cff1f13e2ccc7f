// Bundle this, and load it with <script type="module">.
import * as Effect from "effect/Effect"
import { BrowserContent } from "rex-content/browser"
import { program } from "./program.js"

document.body.textContent = JSON.stringify(await Effect.runPromise(Effect.provide(program, BrowserContent.layer())))
