import { ContentDisplay, preloadContent } from "rex-content/react"
import { store } from "../store.js"
import { Provider } from "./Provider.jsx"
import { Titles } from "./Titles.jsx"

export default async function Live() {
  const query = { pattern: "posts/**" }
  return (
    <Provider preloaded={await preloadContent(store, { uris: ["posts/soup.md"], queries: [query] })}>
      <Titles query={query} />
      <ContentDisplay uri="posts/soup.md" />
    </Provider>
  )
}
