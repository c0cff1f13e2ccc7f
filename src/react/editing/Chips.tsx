"use client"
/**
 * A list as chips, with an input for one more.
 */
import { type ComponentProps, type KeyboardEvent, type ReactElement, useRef, useState } from "react"
import * as Metadata from "../../model/Metadata.js"
import type { Choice } from "./Schemas.js"

interface Props {
  readonly name: string
  readonly items: ReadonlyArray<string>
  /** The item that is being typed is the last of these, so a save or a draft has it without Enter. */
  readonly onChange: (items: ReadonlyArray<string>) => void
  /** Whether a comma ends an item. */
  readonly splits: boolean
  readonly suggestions: ReadonlyArray<Choice>
  readonly input: ComponentProps<"input">
}

const add = (items: ReadonlyArray<string>, text: string): ReadonlyArray<string> =>
  text.trim() === "" || items.includes(text.trim()) ? items : [...items, text.trim()]

/** Enter ends an item, and Backspace takes the last one back into the input. */
export const Chips = ({ input, items, name, onChange, splits, suggestions }: Props): ReactElement => {
  const [last, setLast] = useState({ chips: items, typing: "" })
  const isCurrent = Metadata.equals(add(last.chips, last.typing), items)
  const { chips, typing } = isCurrent ? last : { chips: items, typing: "" }
  const field = useRef<HTMLInputElement>(null)
  const set = (nextChips: ReadonlyArray<string>, nextTyping: string): void => {
    setLast({ chips: nextChips, typing: nextTyping })
    const next = add(nextChips, nextTyping)
    if (!Metadata.equals(next, items)) onChange(next)
  }
  const type = (text: string): void => {
    const parts = splits ? text.split(",") : [text]
    set(parts.slice(0, -1).reduce(add, chips), parts.at(-1)?.trimStart() ?? "")
  }
  const onKeyDown = (event: KeyboardEvent): void => {
    if (input.readOnly || event.nativeEvent.isComposing) return
    if (event.key === "Enter" && typing !== "") set(items, "")
    else if (event.key === "Backspace" && typing === "" && !event.repeat) set(chips.slice(0, -1), chips.at(-1) ?? "")
    else return
    event.preventDefault()
  }
  const remove = (index: number): void => {
    set(chips.toSpliced(index, 1), typing)
    field.current?.focus()
  }
  const listId = suggestions.length > 0 ? `${input.id}-choices` : undefined
  return (
    <div className="rex-input rex-chips">
      {chips.map((chip, index) => (
        // biome-ignore lint/suspicious/noArrayIndexKey: a list may have an item twice
        <span key={index} className="rex-chip">
          <span>{chip}</span>
          {!input.readOnly && (
            <button type="button" aria-label={`Remove ${chip} from ${name}`} onClick={() => remove(index)}>
              ×
            </button>
          )}
        </span>
      ))}
      <input
        {...input}
        ref={field}
        list={listId}
        value={typing}
        placeholder={input.readOnly ? undefined : (chips.length === 0 && input.placeholder) || "Add…"}
        onChange={(event) => type(event.target.value)}
        onKeyDown={onKeyDown}
        onBlur={() => set(items, "")}
      />
      {listId && (
        <datalist id={listId}>
          {suggestions.map(
            ({ label, text }) => !chips.includes(text) && <option key={text} value={text} label={label} />
          )}
        </datalist>
      )}
    </div>
  )
}
