/**
 * The entries as folders. Only what is open is rendered.
 */
import { type ReactElement, useMemo, useState } from "react"
import { useEntry } from "./Route.js"
import { Icon, Link } from "./Widgets.js"
import { useDrafted } from "./Workspace.js"

interface Folder {
  readonly folders: Map<string, Folder>
  readonly files: Array<{ readonly name: string; readonly uri: string }>
}

const grow = (uris: ReadonlyArray<string>): Folder => {
  const root: Folder = { folders: new Map(), files: [] }
  for (const uri of uris) {
    const segments = uri.replace(/^\.\//, "").split("/")
    let folder = root
    for (const segment of segments.slice(0, -1)) {
      const next = folder.folders.get(segment) ?? { folders: new Map(), files: [] }
      folder.folders.set(segment, next)
      folder = next
    }
    folder.files.push({ name: segments.at(-1) ?? uri, uri })
  }
  return root
}

interface Props {
  readonly folder: Folder
  /** With its final slash, or `""` for the root. */
  readonly path: string
  readonly startsOpen: boolean
}

const pageSize = 300
const mostShownWhole = 30

const reveal = (link: HTMLElement | null): void => void link?.scrollIntoView({ block: "nearest" })

const Branch = ({ name, ...props }: Props & { readonly name: string }): ReactElement => {
  const entry = useEntry()
  const holdsEntry = entry?.startsWith(props.path) === true
  const [isOpen, setOpen] = useState(props.startsOpen)
  const [seen, setSeen] = useState<string>()
  if (seen !== entry) {
    setSeen(entry)
    if (holdsEntry) setOpen(true)
  }
  return (
    <li>
      <button type="button" className="row" aria-expanded={isOpen} onClick={() => setOpen(!isOpen)}>
        <Icon name="chevron" />
        <span>{name}</span>
      </button>
      {isOpen && <Contents {...props} />}
    </li>
  )
}

const Contents = ({ folder, path, startsOpen }: Props): ReactElement => {
  const entry = useEntry()
  const drafted = useDrafted()
  const [limit, setLimit] = useState(pageSize)
  const files = folder.files.filter(({ uri }, index) => index < limit || uri === entry)
  const folders = Array.from(folder.folders).filter(
    ([name], index) => index < limit || entry?.startsWith(`${path}${name}/`)
  )
  const hidden = folder.files.length + folder.folders.size - files.length - folders.length
  return (
    <ul>
      {folders.map(([name, inner]) => (
        <Branch key={name} name={name} folder={inner} path={`${path}${name}/`} startsOpen={startsOpen} />
      ))}
      {files.map(({ name, uri }) => (
        <li key={uri}>
          <Link className="row" uri={uri} title={uri} {...(uri === entry && { "aria-current": "page", ref: reveal })}>
            <Icon name="file" />
            <span>{name}</span>
            {drafted.includes(uri) && <i className="dot" role="img" aria-label="(unsaved)" />}
          </Link>
        </li>
      ))}
      {hidden > 0 && (
        <li>
          <button type="button" className="row muted" onClick={() => setLimit(limit * 4)}>
            Show more ({hidden.toLocaleString("en")} left)
          </button>
        </li>
      )}
    </ul>
  )
}

/** The tree. A small one starts with every folder open. */
export const Tree = ({ uris }: { readonly uris: ReadonlyArray<string> }): ReactElement => {
  const root = useMemo(() => grow(uris), [uris])
  return <Contents folder={root} path="" startsOpen={uris.length <= mostShownWhole} />
}
