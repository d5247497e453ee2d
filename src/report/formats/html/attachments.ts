/** Reads the attachments that go into the page, within its limits and never from outside the root. */

import path from 'node:path'
import type { AttachmentRecord } from '../../../base/model/events'
import { isWithin } from '../../../base/os/paths'
import { readFileSync, realpathSync, statSync } from '../../../base/os/real-fs'
import type { PageFile } from './page-data'

const MEGABYTE = 1024 * 1024
const MAX_FILE_BYTES = 5 * MEGABYTE
const MAX_TOTAL_BYTES = 50 * MEGABYTE
const FIX = '--large-attachments keeps such files beside the report.'

export interface Inliner {
  files: PageFile[]
  /** Returns its index in `files`. */
  add(attachment: AttachmentRecord): number
}

/** Copies a file that does not fit in the page, and returns its address from there. */
export type KeepBeside = (file: string) => string

/** A file is looked for in each root in turn: a journal's own root may be on another machine. */
export function createInliner(roots: string[], keepBeside?: KeepBeside): Inliner {
  const files: PageFile[] = []
  const indexes = new Map<string, number>()
  let bytesLeft = MAX_TOTAL_BYTES

  function load({ path: name, contentType }: AttachmentRecord): PageFile {
    const candidates = roots.map((root) => resolveInside(root, name))
    const file = candidates.find((candidate) => typeof candidate === 'string')
    if (file === undefined) return candidates[0] as PageFile
    try {
      const stats = statSync(file)
      if (!stats.isFile()) return { problem: 'it is not a file' }
      if (keepBeside && stats.size > Math.min(MAX_FILE_BYTES, bytesLeft)) return { contentType, url: keepBeside(file) }
      if (stats.size > MAX_FILE_BYTES) return { problem: `it is larger than ${MAX_FILE_BYTES / MEGABYTE} MB. ${FIX}` }
      if (stats.size > bytesLeft)
        return { problem: `the report's ${MAX_TOTAL_BYTES / MEGABYTE} MB for attachments are used up. ${FIX}` }
      bytesLeft -= stats.size
      return { contentType, base64: readFileSync(file).toString('base64') }
    } catch {
      return { problem: 'the file cannot be read' }
    }
  }

  return {
    files,
    add(attachment) {
      const key = `${attachment.contentType}\n${attachment.path}`
      const file = indexes.get(key) ?? files.push(load(attachment)) - 1
      indexes.set(key, file)
      return file
    },
  }
}

/** The real path of `name`, if it lies inside `root` even once links are followed. */
export function resolveInside(root: string, name: string): string | { problem: string } {
  const outside = { problem: 'it lies outside the project' }
  const file = path.resolve(root, name)
  if (!isWithin(file, path.resolve(root))) return outside
  try {
    const real = realpathSync(file)
    return isWithin(real, realpathSync(root)) ? real : outside
  } catch {
    return { problem: 'the file was not found' }
  }
}
