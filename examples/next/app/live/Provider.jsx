"use client"
import { createContentStore, createHttpAdapter } from "rex-content/promise"
import { ContentProvider } from "rex-content/react"

const store = createContentStore({ adapter: createHttpAdapter({ baseUrl: "/content" }) })

export const Provider = (props) => <ContentProvider store={store} {...props} />
