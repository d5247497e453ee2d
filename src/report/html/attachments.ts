/** Reads the attachments that go into the page, within its limits and never from outside the root. */
import fs from 'node:fs'
import path from 'node:path'
import type { AttachmentRecord } from '../../model/events'
import { oneLine } from '../plain-text'
import type { PageAttachment, PageFile } from './page-data'

// Saved before a test can replace them.
const { readFileSync, realpathSync, statSync } = fs

const MEGABYTE = 1024 * 1024
const LARGEST_FILE = 5 * MEGABYTE
const ALL_FILES = 50 * MEGABYTE

interface Inliner {
  files: PageFile[]
  add(attachment: AttachmentRecord): PageAttachment
}

/** A file is looked for in each root in turn: a journal's own root may be on another machine. */
export function createInliner(roots: string[]): Inliner {
  const files: PageFile[] = []
  const indexes = new Map<string, number>()
  let room = ALL_FILES

  function load({ path: name, contentType }: AttachmentRecord): PageFile {
    const places = roots.map((root) => locate(root, name))
    const file = places.find((place) => typeof place === 'string')
    if (file === undefined) return places[0] as PageFile
    try {
      const stats = statSync(file)
      if (!stats.isFile()) return { problem: 'it is not a file' }
      if (stats.size > LARGEST_FILE) return { problem: `it is larger than ${LARGEST_FILE / MEGABYTE} MB` }
      if (stats.size > room) return { problem: `the report's ${ALL_FILES / MEGABYTE} MB for attachments are used up` }
      room -= stats.size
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
      return { name: oneLine(attachment.name), path: oneLine(attachment.path), file }
    },
  }
}

/** The real path of `name`, if it lies inside `root` even once links are followed. */
export function locate(root: string, name: string): string | { problem: string } {
  const outside = { problem: 'it lies outside the project' }
  const file = path.resolve(root, name)
  if (!isInside(root, file)) return outside
  try {
    const real = realpathSync(file)
    return isInside(realpathSync(root), real) ? real : outside
  } catch {
    return { problem: 'the file was not found' }
  }
}

function isInside(folder: string, file: string): boolean {
  const relative = path.relative(folder, file)
  return relative.split(path.sep)[0] !== '..' && !path.isAbsolute(relative)
}
