/**
 * What `stat` says about a file, as evidence that the file has not changed.
 *
 * File times advance in ticks, so a second edit in the tick of the first leaves the same stamp. A stamp is therefore
 * evidence only if it was already a tick old when the file was read. No program can set the change time back.
 */
import type * as Fs from "node:fs"

/** Differs after any change in a later tick. Many are kept, and `join` makes one string where a template makes a tree. */
export const of = (stats: Fs.Stats): string => [stats.ino, stats.size, stats.mtimeMs, stats.ctimeMs].join(" ")

/** The milliseconds until a stamp becomes evidence. FAT and HFS+ count whole seconds, and others the kernel's ticks. */
export const settlesIn = ({ ctimeMs, mtimeMs }: Fs.Stats): number =>
  (ctimeMs % 10 === 0 && mtimeMs % 1000 === 0 ? Math.max(ctimeMs, mtimeMs) + 2100 : ctimeMs + 40) - Date.now()
