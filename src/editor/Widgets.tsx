/**
 * The small parts that the pages share.
 */
import { type ComponentProps, type MouseEvent, type ReactElement, type ReactNode, useEffect, useRef } from "react"
import { linkTo, navigate } from "./Route.js"

const icons = {
  menu: "M4 6h16M4 12h16M4 18h16",
  plus: "M12 5v14M5 12h14",
  close: "M6 6l12 12M18 6 6 18",
  chevron: "m9 6 6 6-6 6",
  file: "M6 3h8l5 5v13H6zM14 3v5h5",
  filter: "M4 7h16M7 12h10M10 17h4",
  table: "M4 5h16v14H4zM4 10h16M4 14.5h16M10 5v14",
  columns: "M4 5h16v14H4zM9.3 5v14M14.7 5v14",
  history: "M12 3a9 9 0 1 0 0 18 9 9 0 0 0 0-18zM12 7v5l3 2",
  link: "M9 15l6-6M11 6l1-1a5 5 0 0 1 7 7l-1 1M13 18l-1 1a5 5 0 0 1-7-7l1-1",
  rename: "M4 20l1-4L16 5l3 3L8 19z",
  trash: "M4 7h16M9 7V4h6v3M6 7l1 13h10l1-13"
}

/** A picture that stands beside a label. */
export const Icon = ({ name }: { readonly name: keyof typeof icons }): ReactElement => (
  <svg className="icon" viewBox="0 0 24 24" aria-hidden="true">
    <path d={icons[name]} />
  </svg>
)

/** A button that submits nothing, unless it is told to. */
export const Button = ({ className = "", ...props }: ComponentProps<"button">): ReactElement => (
  <button type="button" {...props} className={`button ${className}`} />
)

/** A button with an icon. Its label shows only with the class `labelled`, and where there is room. */
export const Tool = ({
  className = "",
  icon,
  label,
  ...props
}: ComponentProps<"button"> & { readonly icon: keyof typeof icons; readonly label: string }): ReactElement => (
  <Button {...props} className={`tool ${className}`} aria-label={label} title={label}>
    <Icon name={icon} />
    <span>{label}</span>
  </Button>
)

/** A link that opens an entry without loading the page again. */
export const Link = ({ uri, ...props }: ComponentProps<"a"> & { readonly uri: string | undefined }): ReactElement => {
  const onClick = (event: MouseEvent): void => {
    if (event.metaKey || event.ctrlKey || event.shiftKey || event.altKey) return
    event.preventDefault()
    navigate(uri)
  }
  return <a {...props} href={linkTo(uri)} onClick={onClick} />
}

/** A failure's message, if there is one. */
export const Problem = ({ children }: { readonly children: string | undefined }): ReactNode =>
  children && (
    <p className="problem" role="alert">
      {children}
    </p>
  )

/** Says that something is under way, or that there is nothing to show. */
export const Hint = ({ children }: { readonly children: ReactNode }): ReactElement => (
  <output className="hint">{children}</output>
)

interface DialogProps {
  readonly title: string
  readonly onClose: () => void
  readonly children: ReactNode
}

/** A modal dialog, open for as long as it is rendered. */
export const Dialog = ({ children, onClose, title }: DialogProps): ReactElement => {
  const dialog = useRef<HTMLDialogElement>(null)
  useEffect(() => {
    const opener = document.activeElement
    dialog.current?.showModal()
    return () => void (opener instanceof HTMLElement && opener.focus())
  }, [])
  return (
    <dialog ref={dialog} aria-label={title} onClose={onClose}>
      <h2>{title}</h2>
      {children}
      <Tool className="dismiss" icon="close" label="Close" onClick={onClose} />
    </dialog>
  )
}

/** A number with its noun. */
export const count = (amount: number, one: string, many = `${one}s`): string =>
  `${amount.toLocaleString("en")} ${amount === 1 ? one : many}`
