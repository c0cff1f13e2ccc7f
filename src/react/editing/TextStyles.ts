/**
 * The CSS of the body's control. CodeMirror's own rules are adopted and so come later, which takes a longer selector to beat.
 */

const cm = ".rex-code .cm-editor"
const tint = (colour: string, share: number): string => `color-mix(in srgb,${colour} ${share}%,transparent)`
const ink = (colour: string): string => `color-mix(in srgb,${colour} 66%,currentColor)`

/** A part of the editor's sheet. */
export const textStyles = `
.rex-text-box{flex:1;display:flex;flex-direction:column;min-height:0;border:1px solid var(--_line);border-radius:var(--_radius);background:var(--rex-surface,transparent)}
.rex-text-box:has(.cm-content:focus,textarea:focus){border-color:var(--_accent);outline:1px solid var(--_accent)}
.rex-text-box:has([aria-invalid=true]){border-color:var(--_danger)}
.rex-text-box>textarea.rex-body{flex:1;padding:1.1em 1.25em;resize:none;font:1em/1.65 var(--_mono);tab-size:2;border:0;outline:0;background:none}
.rex-tools{display:flex;gap:2px;min-width:0;margin:0;padding:3px .55em;border:0;border-bottom:1px solid var(--_line)}
.rex-tools>.rex-button{display:flex;padding:.3em .45em;stroke-width:1.8;stroke-linecap:round;stroke-linejoin:round}
.rex-tools>[value=find]{margin-inline-start:auto}
@media (pointer:coarse){.rex-tools>.rex-button{padding:.6em .7em}}
.rex-code{position:relative;flex:1}
.rex-code:empty{display:none}
.rex-code>.cm-editor.cm-editor{position:absolute!important;inset:0;outline:0}
${cm} .cm-scroller{font:1em/1.65 var(--_mono);overflow:auto}
${cm} .cm-content{padding:1.1em var(--rex-text-margin,0);caret-color:currentColor;outline:0}
${cm} .cm-line{padding:0 1.25em;padding-inline-start:calc(1.25em + var(--_hang,0px));text-indent:calc(-1*var(--_hang,0px))}
${cm} .cm-placeholder{color:var(--_muted)}
${cm} .cm-dropCursor{border-color:currentColor}
${cm} .cm-specialChar{color:var(--_danger)}
${cm} .cm-searchMatch{background:#f5b30040}
${cm} .cm-searchMatch-selected{background:#f5b30070;outline:1px solid #d99400}
${cm} .cm-panels{color:inherit;background:var(--_fill);border-color:var(--_line);z-index:auto}
${cm} .cm-panel.cm-search{display:flex;flex-wrap:wrap;align-items:center;gap:.3em;padding:.5em 2em .5em .7em}
${cm} .cm-panel.cm-search br{display:none}
${cm} .cm-panel.cm-search :is(.cm-textfield,.cm-button){font:inherit;font-size:.9em;color:inherit;margin:0;padding:.2em 0;border:1px solid var(--_line);border-radius:var(--_radius);background:var(--rex-surface,transparent)}
${cm} .cm-panel.cm-search .cm-textfield{width:calc(100% - 13.4em);padding-inline:.55em}
${cm} .cm-panel.cm-search .cm-button{width:6.3em;cursor:pointer}
${cm} .cm-panel.cm-search .cm-button::first-letter{text-transform:uppercase}
${cm} .cm-panel.cm-search label{order:1;margin:0 .6em 0 0;font-size:.85em;color:var(--_muted);accent-color:var(--_accent)}
${cm} .cm-panel.cm-search [type=checkbox]{margin:0 .4em 0 0;vertical-align:middle}
${cm} .cm-panel.cm-search [name=select]{display:none}
${cm} .cm-panel.cm-search [name=close]{top:.2em;padding:0 .3em;font-size:1.3em;color:var(--_muted);cursor:pointer}
${cm} .cm-tooltip{overflow:hidden;color:CanvasText;background:Canvas;border:1px solid var(--_line);border-radius:var(--_radius);box-shadow:0 6px 20px #0003}
${cm} .cm-tooltip.cm-tooltip-autocomplete>ul{font-family:inherit;max-height:16em;max-width:min(30em,90vw);padding:3px}
${cm} .cm-tooltip.cm-tooltip-autocomplete>ul>li{padding:.4em .7em;border-radius:calc(var(--_radius) - 2px)}
${cm} .cm-tooltip.cm-tooltip-autocomplete>ul>li[aria-selected]{color:inherit;background:${tint("var(--_accent)", 22)}}
${cm} .cm-completionDetail{margin-inline-start:.8em;font-size:.9em;font-style:normal;color:var(--_muted)}
.rex-storing{padding:.1em .5em;border-radius:var(--_radius);color:var(--_muted);background:var(--_line)}
.rex-t-heading,.rex-t-strong{font-weight:700}
.rex-t-emphasis{font-style:italic}
.rex-t-struck{text-decoration:line-through}
.rex-t-marked{background:${tint("var(--_accent)", 16)}}
.rex-t-link,.rex-t-name{color:color-mix(in srgb,var(--_accent) 85%,currentColor)}
.rex-t-code,.rex-t-value{color:${ink("#d9640a")}}
.rex-t-mark,.rex-t-comment{color:var(--_muted)}`
