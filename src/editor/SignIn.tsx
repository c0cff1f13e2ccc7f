/**
 * The form for the server's token.
 */
import { type ReactElement, useState } from "react"
import { useAction } from "./useAsync.js"
import { Button, Problem } from "./Widgets.js"
import { type Locked, signIn } from "./Workspace.js"

/** The form. */
export const SignIn = ({ id, wasRefused }: Locked): ReactElement => {
  const [token, setToken] = useState("")
  const { error, run } = useAction()
  const submit = async (): Promise<void> => {
    if (!/^[!-~]+$/.test(token.trim())) throw new Error("A token has only ASCII letters, digits and signs.")
    signIn(id, token.trim())
  }
  return (
    <main className="blank">
      <img src=".rex/editor/icon.svg" alt="" width={48} height={48} />
      <h1>This server needs its token</h1>
      <form
        onSubmit={(event) => {
          event.preventDefault()
          run(submit)
        }}
      >
        <label>
          Token
          {/* biome-ignore lint/a11y/noAutofocus: it is the page's only control */}
          <input type="password" required autoFocus value={token} onChange={(event) => setToken(event.target.value)} />
        </label>
        <Problem>{error ?? (wasRefused ? "The server did not accept that token." : undefined)}</Problem>
        <Button type="submit" className="primary">
          Open
        </Button>
      </form>
      <p className="muted">
        It is the value of <code>--token</code>, and is kept until this tab closes.
      </p>
    </main>
  )
}
