/**
 * Starts the application that `rex serve --ui` serves.
 */
import type { ReactElement } from "react"
import { createRoot } from "react-dom/client"
import { ContentProvider, contentStyles } from "rex-content/react"
import { messageOf } from "../model/ContentError.js"
import { App } from "./App.js"
import { SignIn } from "./SignIn.js"
import { Button, Problem } from "./Widgets.js"
import * as Workspace from "./Workspace.js"

// The page's policy allows no inline style, so the components come unstyled and their CSS is adopted.
const sheet = new CSSStyleSheet()
sheet.replaceSync(contentStyles)
document.adoptedStyleSheets = [sheet]

const failed = (thrown: unknown): ReactElement => (
  <main className="blank">
    <h1>The editor cannot go on</h1>
    <Problem>{messageOf(thrown)}</Problem>
    <div className="choices">
      <Button className="primary" onClick={() => location.reload()}>
        Try again
      </Button>
      <Button onClick={() => location.assign("./")}>Go to the start page</Button>
    </div>
  </main>
)

const opened = (workspace: Workspace.Workspace | Workspace.Locked): ReactElement =>
  "store" in workspace ? (
    <Workspace.WorkspaceContext value={workspace}>
      <ContentProvider store={workspace.store}>
        <App />
      </ContentProvider>
    </Workspace.WorkspaceContext>
  ) : (
    <SignIn {...workspace} />
  )

const root = createRoot(document.getElementById("root") as HTMLElement, {
  onUncaughtError: (thrown) => {
    reportError(thrown)
    setTimeout(() => root.render(failed(thrown)))
  }
})
root.render(await Workspace.open().then(opened, failed))

// It fetches every chunk, so the first screen goes ahead of it. Outside a secure context there is no service worker.
setTimeout(() => navigator.serviceWorker?.register(".rex/editor/worker.js", { scope: "./" }).catch(console.warn), 1000)

// A save needs this code, and without a service worker it could not be fetched once the server is gone. A failure shows then.
import("../formats/FileCodec.js").catch(() => undefined)
