/** Keeps attachments as files in the run's folder. */
import fs from 'node:fs'
import { extname, join, relative, sep } from 'node:path'
import type { AttachmentRecord } from '../model/events'
import { type Mask, maskNothing } from '../model/mask'
import type { AttachmentSource } from '../model/test-context'
import { kindOf } from '../model/values'

// Saved before a test can replace them.
const { copyFileSync, mkdirSync, readFileSync, writeFileSync } = fs

const TYPES: Record<string, string> = {
  '.txt': 'text/plain',
  '.log': 'text/plain',
  '.json': 'application/json',
  '.har': 'application/json',
  '.html': 'text/html',
  '.xml': 'application/xml',
  '.csv': 'text/csv',
  '.md': 'text/markdown',
  '.png': 'image/png',
  '.jpg': 'image/jpeg',
  '.jpeg': 'image/jpeg',
  '.gif': 'image/gif',
  '.webp': 'image/webp',
  '.svg': 'image/svg+xml',
  '.webm': 'video/webm',
  '.mp4': 'video/mp4',
  '.pdf': 'application/pdf',
  '.zip': 'application/zip',
}

export class AttachmentStore {
  private saved = 0

  /** `folder` is absolute, and is made on first use. */
  constructor(
    private readonly root: string,
    private readonly folder: string,
    private readonly mask: Mask,
  ) {}

  save(name: string, source: AttachmentSource, contentType: string | undefined): AttachmentRecord {
    const given = readSource(source)
    const extension = extname('path' in given ? given.path : name).toLowerCase()
    const fallback = 'body' in given && typeof given.body === 'string' ? 'text/plain' : 'application/octet-stream'
    const type = contentType ?? given.contentType ?? TYPES[extension] ?? fallback
    const file = join(this.folder, `${process.pid}-${++this.saved}-${fileNameFor(this.mask(name), type, extension)}`)
    const isMasked = this.mask !== maskNothing && /^text\/|json|xml/.test(type)
    mkdirSync(this.folder, { recursive: true })
    if ('path' in given && !isMasked) copyFileSync(given.path, file)
    else {
      const body = 'path' in given ? readFileSync(given.path) : given.body
      writeFileSync(file, typeof body === 'string' ? this.mask(body) : isMasked ? this.maskBytes(body) : body)
    }
    return { name, contentType: type, path: relative(this.root, file).replaceAll(sep, '/') }
  }

  /** Bytes that hold no secret stay as they are, whatever their encoding. */
  private maskBytes(bytes: Uint8Array): Uint8Array | string {
    const text = Buffer.from(bytes).toString()
    const masked = this.mask(text)
    return masked === text ? bytes : masked
  }
}

function readSource(source: AttachmentSource): Exclude<AttachmentSource, string | Uint8Array> {
  const isBody = (value: unknown): value is string | Uint8Array =>
    typeof value === 'string' || ArrayBuffer.isView(value)
  if (isBody(source)) return { body: source }
  const { body, path, contentType } = Object(source)
  if (isBody(body)) return { body, contentType }
  if (typeof path === 'string') return { path, contentType }
  throw new TypeError(`t.attach takes a name and then text, bytes, { body } or { path }, but got ${kindOf(source)}.`)
}

/** Only plain characters, so that no name can lead out of the folder. */
function fileNameFor(name: string, type: string, extension: string): string {
  const byType = Object.keys(TYPES).find((known) => TYPES[known] === type.split(';')[0])
  const ending = TYPES[extension] === type || !byType ? extension.replace(/[^\w.]/g, '').slice(0, 12) : byType
  const stem = name.toLowerCase().endsWith(ending) ? name.slice(0, name.length - ending.length) : name
  return `${stem.replace(/[^\w-]+/g, '-').slice(0, 60)}${ending}`
}
