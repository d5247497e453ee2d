/** Keeps attachments as files in the run's folder. */
import { constants } from 'node:fs'
import { extname, join, relative, sep } from 'node:path'
import type { AttachmentRecord } from '../../base/model/events'
import type { AttachmentSource } from '../../base/model/test'
import { accessSync, copyFileSync, mkdirSync, rmSync, statSync, writeFileSync } from '../../base/os/real-fs'
import { unlessThrows } from '../../base/values/functions'
import type { SecretSet } from '../../base/values/secrets/secret-set'
import { describeType } from '../../base/values/type-checks'
import { writeMasked } from './masked-copy'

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

/** For all stores of the process, which may share a folder. */
let saved = 0

export class AttachmentStore {
  private hasWarned = false

  /** `folder` is absolute, and is made on first use. */
  constructor(
    private readonly root: string,
    private readonly folder: string,
    private readonly secrets: SecretSet | undefined,
    private readonly warn: (message: string) => void,
  ) {}

  /** An invalid source is the test's mistake, and throws. If the folder cannot be written, it only warns. */
  save(name: string, source: AttachmentSource, contentType: string | undefined): AttachmentRecord | undefined {
    const given = normalizeSource(source)
    const extension = extname('path' in given ? given.path : name).toLowerCase()
    const fallback = 'body' in given && typeof given.body === 'string' ? 'text/plain' : 'application/octet-stream'
    const type = contentType ?? given.contentType ?? TYPES[extension] ?? fallback
    const { secrets } = this
    const fileName = fileNameFor(secrets?.mask(name) ?? name, type, secrets?.mask(extension) ?? extension)
    const file = join(this.folder, `${process.pid}-${++saved}-${fileName}`)
    const content = 'path' in given ? given.path : typeof given.body === 'string' ? Buffer.from(given.body) : given.body
    try {
      mkdirSync(this.folder, { recursive: true })
      if (secrets && !secrets.isEmpty) writeMasked(content, file, secrets)
      else if (typeof content === 'string') copyFileSync(content, file)
      else writeFileSync(file, content)
    } catch (error) {
      return void this.discard(name, file, error as Error)
    }
    return { name, contentType: type, path: relative(this.root, file).replaceAll(sep, '/') }
  }

  private discard(name: string, file: string, { message }: Error): void {
    const problem = `The attachment "${name}" could not be saved, and others may be missing too: ${message}.`
    if (!this.hasWarned) this.warn(`${problem} Make .staf writable, or free some space.`)
    this.hasWarned = true
    // If there is no folder, no part of the file was written.
    unlessThrows(() => rmSync(file, { force: true }))
  }
}

function normalizeSource(source: AttachmentSource): Exclude<AttachmentSource, string | Uint8Array> {
  const isBody = (value: unknown): value is string | Uint8Array =>
    typeof value === 'string' || ArrayBuffer.isView(value)
  if (isBody(source)) return { body: source }
  const { body, path, contentType } = Object(source)
  if (isBody(body)) return { body, contentType }
  if (typeof path === 'string') {
    accessSync(path, constants.R_OK)
    // A pipe or a device might never end.
    if (!statSync(path).isFile()) throw new TypeError(`t.attach takes the path of a file, but ${path} is not one.`)
    return { path, contentType }
  }
  throw new TypeError(
    `t.attach takes a name and then text, bytes, { body } or { path }, but got ${describeType(source)}.`,
  )
}

/** Only plain characters, so that no name can lead out of the folder. */
function fileNameFor(name: string, type: string, extension: string): string {
  const byType = Object.keys(TYPES).find((known) => TYPES[known] === type.split(';')[0])
  const ending = TYPES[extension] === type || !byType ? extension.replace(/[^\w.]/g, '').slice(0, 12) : byType
  const stem = name.toLowerCase().endsWith(ending) ? name.slice(0, name.length - ending.length) : name
  return `${stem.replace(/[^\w-]+/g, '-').slice(0, 60)}${ending}`
}
