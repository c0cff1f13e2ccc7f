/**
 * The components' styles. Every colour is mixed from the text's own, so it suits a light page and a dark one.
 */
import type { ReactElement } from "react"
import { display, shared } from "../markdown/Styles.js"
import { textStyles } from "./editing/TextStyles.js"

const comparison = `
.rex-comparison{display:grid;grid-template-columns:repeat(auto-fit,minmax(min(16em,100%),1fr));gap:.75em}
.rex-comparison figure{margin:0;min-width:0}
.rex-comparison figcaption{font-weight:600;margin-bottom:.3em}
.rex-comparison pre{position:relative;margin:0;padding:.5em 0;max-height:15em;overflow:auto;white-space:pre-wrap;overflow-wrap:anywhere;
font:.9em/1.5 var(--_mono);border:1px solid var(--_line);border-radius:var(--_radius);background:var(--_fill)}
.rex-comparison pre>*{display:block;padding:0 .7em}
.rex-comparison mark{color:inherit;background:#f5b30040;box-shadow:inset 3px 0 #d99400}`

const editor = `
.rex-editor{display:flex;flex-direction:column;gap:.85em;container-type:inline-size}
.rex-form{display:contents}
.rex-editor *{box-sizing:border-box}
.rex-editor :focus-visible{outline:2px solid var(--_accent);outline-offset:1px}
.rex-bar{display:flex;flex-wrap:wrap;align-items:center;gap:.5em}
.rex-status{margin-inline-start:auto;color:var(--_muted)}
.rex-button{font:inherit;color:inherit;padding:.35em .8em;border:1px solid var(--_line);border-radius:var(--_radius);background:none;cursor:pointer}
.rex-button:hover,.rex-button[aria-pressed=true]{background:var(--_line)}
.rex-button.rex-primary{background:var(--_accent);border-color:transparent;color:var(--rex-on-accent,#fff);font-weight:600}
.rex-button:disabled,.rex-button[aria-disabled=true]{opacity:.5;cursor:default}
.rex-quiet{border-color:transparent;color:var(--_muted)}
.rex-views{display:inline-flex;gap:2px;margin:0;padding:2px;border:1px solid var(--_line);border-radius:calc(var(--_radius) + 2px)}
.rex-views .rex-button{border:0;padding:.25em .8em}
.rex-notice{display:grid;gap:.6em;padding:.75em 1em;border:1px solid var(--_line);border-radius:var(--_radius);background:var(--_fill);overflow-wrap:anywhere}
.rex-notice p,.rex-notice ul{margin:0}
.rex-notice[data-tone=warning]{border-color:#d9940088;background:#f5b30014}
.rex-notice[data-tone=error]{border-color:#e5302f88;background:#e5302f12}
.rex-metadata{border:1px solid var(--_line);border-radius:var(--_radius)}
.rex-metadata>summary{padding:.5em .8em;cursor:pointer;font-weight:600}
.rex-metadata>summary span{font-weight:400}
.rex-fields,.rex-group-fields{display:grid;grid-template-columns:repeat(auto-fill,minmax(min(24em,100%),1fr));gap:.4em 1em;align-items:start}
.rex-fields{position:relative;max-height:16em;overflow:auto;padding:3px .8em}
.rex-metadata:not(:has(~.rex-panes:not([hidden]))) .rex-fields{max-height:none}
.rex-panes[hidden]{display:none}
.rex-field{display:grid;grid-template-columns:fit-content(45%) minmax(0,1fr) auto;gap:.1em .4em;align-items:start}
.rex-field>label{min-width:6.5em;padding-block:calc(.35em + 1px);color:var(--_muted);overflow-wrap:anywhere}
.rex-field[data-required]>label::after{content:" *"/"";color:var(--_danger)}
.rex-field>:is(.rex-error,.rex-help){grid-column:2/-1}
.rex-help{margin:0;font-size:.9em;color:var(--_muted)}
.rex-field>.rex-button{padding:.35em .55em}
.rex-field>.rex-button:disabled{visibility:hidden}
.rex-field[data-wide],.rex-group{grid-column:1/-1}
.rex-field[data-wide]>.rex-items{grid-area:2/1/3/-1}
.rex-field[data-wide]>label{color:inherit;font-weight:600}
.rex-field[data-wide]>.rex-button{grid-area:1/3}
.rex-field[data-wide]>:is(.rex-error,.rex-help){grid-column:1/-1}
.rex-field:has(.rex-item [aria-invalid=true])>.rex-error{display:none}
.rex-group,.rex-item{display:grid;gap:.3em;min-width:0;margin:0;padding:0;padding-inline-start:.8em;border:0;border-inline-start:2px solid var(--_line)}
.rex-group{margin-block:.2em}
.rex-group>legend{float:left;padding:0;font-weight:600;overflow-wrap:anywhere}
.rex-items{display:grid;grid-template-columns:minmax(0,1fr);gap:.6em}
.rex-items .rex-bar{gap:0;font-size:.9em}
.rex-items .rex-bar>.rex-button{padding:.15em .5em}
.rex-item{grid-template-columns:minmax(0,1fr) auto;align-items:start}
.rex-item>.rex-bar{justify-content:end;width:7.5em;padding-top:.3em}
.rex-hidden{position:absolute;clip-path:inset(50%);white-space:nowrap;width:1px;overflow:hidden}
.rex-check{display:flex;align-items:center;gap:.5em;min-height:calc(1lh + .7em + 2px)}
.rex-check>input{flex:none;width:1.15em;height:1.15em;margin:0;accent-color:var(--_accent)}
.rex-input.rex-chips{display:flex;flex-wrap:wrap;gap:.2em;padding:.2em}
.rex-chips:has(>:focus-visible){outline:2px solid var(--_accent);outline-offset:1px}
.rex-chips:has([aria-invalid=true]){border-color:var(--_danger)}
.rex-chips>input,.rex-chips>input:focus-visible{flex:1;width:3.5em;min-width:3.5em;padding:.15em .35em;font:inherit;color:inherit;border:0;outline:0;background:none}
.rex-chip{display:inline-flex;align-items:center;min-width:0;padding:.15em .6em;border-radius:.9em;overflow-wrap:anywhere;background:color-mix(in srgb,var(--_accent) 15%,transparent)}
.rex-chip>button{margin-inline:.1em -.45em;padding:0 .35em;font:inherit;color:var(--_muted);border:0;border-radius:1em;background:none;cursor:pointer}
.rex-chip>button:hover{background:var(--_line)}
@container (max-width:20em){.rex-field:not([data-wide])>label{grid-column:1/-1;padding:0}.rex-field:not([data-wide]){grid-template-columns:minmax(0,1fr) auto}.rex-field>:is(.rex-error,.rex-help){grid-column:1/-1}}
@container (max-width:30em){.rex-item{grid-template-columns:minmax(0,1fr)}.rex-item>.rex-bar{width:auto;padding:0}}
.rex-add{padding:.2em .8em .5em}
.rex-add>.rex-quiet:first-child{margin-inline-start:-.55em;padding-inline:.5em}
.rex-input[type=date]{padding-block:calc(.35em - 1px)}
.rex-input{font:inherit;color:inherit;min-width:0;padding:.35em .55em;border:1px solid var(--_line);border-radius:var(--_radius);background:var(--rex-surface,transparent)}
.rex-input option{color:CanvasText;background:Canvas}
textarea.rex-input{resize:vertical}
.rex-input[aria-invalid=true]{border-color:var(--_danger)}
.rex-panes{flex:1;display:grid;grid-auto-flow:column;grid-auto-columns:minmax(0,1fr);grid-template-rows:minmax(0,1fr);gap:.85em;min-height:16em}
.rex-write{display:flex;flex-direction:column;gap:.3em}
.rex-preview{position:relative;overflow:auto;padding:1.1em 1.5em;border:1px solid var(--_line);border-radius:var(--_radius);background:var(--rex-surface,transparent)}
.rex-panes[data-view=preview]>.rex-write{display:none}
@container (max-width:44em){.rex-panes[data-view=split]>.rex-preview,.rex-views [value=write]{display:none}.rex-wide{display:none}}
@container (max-width:30em){[data-dirty=true]>:is(.rex-status,.rex-quiet:disabled){position:absolute;clip-path:inset(50%)}[data-dirty=true]>.rex-status+*{margin-inline-start:auto}}
@container (min-width:44.01em){.rex-narrow{display:none}}`

const sheets = { display, comparison, editor: editor + textStyles }

/** All of the components' CSS, for a page that sets `unstyled` because its policy allows no inline style. */
export const contentStyles: string = shared + display + comparison + sheets.editor

/** The props with which every component is restyled. */
export interface StyleProps {
  readonly className?: string | undefined
  /** Leaves out the built-in CSS. The class names stay. */
  readonly unstyled?: boolean | undefined
}

/** A component's CSS, in place, so that a server renders it too. */
export const Sheet = ({ name }: { readonly name: keyof typeof sheets }): ReactElement => (
  // biome-ignore lint/security/noDangerouslySetInnerHtml: a constant, which React 18 would escape as a child
  <style dangerouslySetInnerHTML={{ __html: shared + sheets[name] }} />
)

/** A component's own class, and the user's. */
export const classes = (own: string, given: string | undefined): string => (given ? `${own} ${given}` : own)
