"use client"
/**
 * URLs for stored bytes. A blob URL has the page's origin, so one is only ever made for a type that cannot run script.
 */
import * as Encoding from "effect/Encoding"
import { useEffect, useMemo, useState } from "react"
import * as Bytes from "../../model/Bytes.js"
import type { Content, Data } from "../../model/Content.js"
import * as ContentType from "../../model/ContentType.js"

const raster = /^image\/(?:a?png|jpeg|gif|webp|avif|bmp)$/
const mostInline = 64 * 1024

const useBlobUrl = (data: Data | undefined, type: string): string | undefined => {
  const [made, setMade] = useState<{ readonly data: Data; readonly url: string }>()
  useEffect(() => {
    if (data === undefined) return
    const url = URL.createObjectURL(new Blob([data as BlobPart], { type }))
    setMade({ data, url })
    return () => URL.revokeObjectURL(url)
  }, [data, type])
  return made?.data === data ? made?.url : undefined
}

/** The `src` for an image. SVG gets a `data:` URL, which belongs to no origin even when it is opened by itself. */
export const useImageUrl = (content: Content | null): string | undefined => {
  const type = ContentType.essence(content?.contentType ?? "")
  const data = /^image\/[\w.+-]+$/.test(type) ? content?.data : undefined
  const isLarge = data !== undefined && data.length > mostInline && raster.test(type)
  const blob = useBlobUrl(isLarge ? data : undefined, type)
  const inline = useMemo(
    () =>
      data === undefined || isLarge ? undefined : `data:${type};base64,${Encoding.encodeBase64(Bytes.from(data))}`,
    [data, isLarge, type]
  )
  return inline ?? blob
}

/** The `href` for a download. A browser saves it, and never renders it. */
export const useDownloadUrl = (data: Data): string | undefined => useBlobUrl(data, ContentType.binary)

const playable = /^(?:audio|video)\/[a-z\d.-]+$/

/** The `src` for sound or video. */
export const usePlayerUrl = (content: Content | null): string | undefined => {
  const type = ContentType.essence(content?.contentType ?? "")
  return useBlobUrl(playable.test(type) ? content?.data : undefined, type)
}
