"use client"
import { useContentQuery } from "rex-content/react"

export const Titles = ({ query }) =>
  useContentQuery(query).entries.map(({ metadata, uri }) => <h2 key={uri}>{metadata.title}</h2>)
