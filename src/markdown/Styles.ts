/**
 * The styles of rendered Markdown. Every colour is mixed from the text's own, so it suits a light page and a dark one.
 */

const tones = /* @__PURE__ */ Object.entries({
  "#14b8a6": "abstract summary tldr tip hint important",
  "#22a352": "success check done",
  "#e08600": "question help faq warning attention",
  "#e5302f": "caution failure fail missing danger error bug",
  "#8b5cf6": "example",
  "#8a8a8a": "quote cite"
})
  .map(
    ([tone, types]) => `.rex-callout:is(${types.split(" ").map((type) => `[data-callout=${type}]`)}){--_tone:${tone}}`
  )
  .join("\n")

/** The colours and sizes that all components use. */
export const shared: string = `
.rex-display,.rex-editor,.rex-comparison{
--_accent:var(--rex-accent,#2563eb);--_danger:color-mix(in srgb,var(--rex-danger,#e5302f) 76%,currentColor);
--_line:var(--rex-border,color-mix(in srgb,currentColor 17%,transparent));
--_fill:var(--rex-fill,color-mix(in srgb,currentColor 5%,transparent));
--_muted:color-mix(in srgb,currentColor 68%,transparent);--_radius:var(--rex-radius,6px);
--_mono:var(--rex-mono,ui-monospace,SFMono-Regular,Menlo,Consolas,"Liberation Mono",monospace);min-width:0}
.rex-muted{color:var(--_muted)}
.rex-error{color:var(--_danger);margin:0}`

/** The rules for a rendered page. */
export const display: string = `
.rex-display{line-height:1.6;overflow-wrap:break-word}
.rex-display>style+*,.rex-display>:first-child{margin-top:0}
.rex-display :where(h1,h2,h3,h4){line-height:1.25}
.rex-display :where(a){color:color-mix(in srgb,var(--_accent) 72%,currentColor);text-underline-offset:.15em}
.rex-display :where(a[data-missing]){text-decoration-style:dashed}
.rex-display :where(img){max-width:100%}
.rex-display :where(code,pre){font-family:var(--_mono);font-size:.875em;background:var(--_fill);border-radius:var(--_radius)}
.rex-display :where(code){padding:.1em .3em}
.rex-display :where(pre){padding:.8em 1em;overflow:auto}
.rex-display :where(pre code){padding:0;background:none;font-size:1em}
.rex-display :where(blockquote){margin-inline:0;padding-inline-start:1em;border-inline-start:3px solid var(--_line)}
.rex-display :where(table){display:block;overflow:auto;border-collapse:collapse}
.rex-display :where(th,td){padding:.35em .9em;border:1px solid var(--_line)}
.rex-display :where(th){background:var(--_fill)}
.rex-display :where(hr){border:0;border-top:1px solid var(--_line)}
.rex-display :where(video){max-width:100%}
.rex-display :where(img[width][height]){object-fit:contain}
.rex-display :where(mark){color:inherit;background:#f5b30055;border-radius:2px}
.rex-display :where(kbd){padding:.1em .4em;font:.85em var(--_mono);border:1px solid var(--_line);border-bottom-width:2px;border-radius:4px}
.rex-display :where(summary){cursor:pointer}
.rex-display :where(.task-list-item){list-style:none}
.rex-display :where(.task-list-item input){margin:0 .3em 0 -1.4em;vertical-align:middle}
.rex-display :where(.footnotes){position:relative;margin-top:2em;border-top:1px solid var(--_line);font-size:.9em}
.rex-display :where(.footnotes>.sr-only){position:absolute;margin:0;clip-path:inset(50%)}
.rex-embed{margin-block:1em;padding:.1em 1em;border-inline-start:3px solid color-mix(in srgb,var(--_accent) 60%,transparent)}
.rex-callout{--_tone:#3b82f6;margin-block:1em;padding:.7em 1em;border-radius:var(--_radius);background:color-mix(in srgb,var(--_tone) 11%,transparent)}
${tones}
.rex-callout-title{font-weight:600;color:color-mix(in srgb,var(--_tone) 62%,currentColor)}
.rex-callout-content{margin-top:.35em}
:is(.rex-callout-content,.rex-embed)>:first-child{margin-top:0}
:is(.rex-callout-content,.rex-embed)>:last-child{margin-bottom:0}
.rex-text{white-space:pre-wrap}
.rex-no-image{display:inline-block;padding:.2em .7em;border:1px dashed var(--_line);border-radius:var(--_radius);color:var(--_muted)}`

/** CSS for the HTML of `renderMarkdown`, inside an element with the class `rex-display`. */
export const markdownStyles: string = shared + display
