/**
 * The text of the editor's body, whether CodeMirror or a textarea holds it.
 */

/** CodeMirror draws only the lines near the screen, so this is for short texts. */
export const bodyText = (tab): Promise<string> =>
  tab.getByLabel("Body", { exact: true }).evaluate((body) => {
    const textOf = (line) => (line.querySelector(".cm-placeholder") ? "" : line.textContent)
    return body.value ?? Array.from(body.querySelectorAll(".cm-line"), textOf).join("\n")
  })
