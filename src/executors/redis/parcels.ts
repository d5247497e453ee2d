/** Brings attachments from a worker's disk to the coordinator's, in pieces small enough to hold up no lease. */
import { readFileSync, rmSync, statSync } from 'node:fs'
import { resolve } from 'node:path'
import type { AttachmentRecord, AttemptRecord } from '../../model/events'
import type { AttachmentStore } from '../attachments'

const MEGABYTE = 1024 * 1024

/** For all the attachments of one attempt. */
const ATTACHMENT_LIMIT = 32 * MEGABYTE

const PIECE = MEGABYTE / 2

interface Shipping {
  root: string
  send(index: number, base64: string): void
  /** Completes "The attachment ...". */
  leftBehind(explanation: string): void
}

/** Gives the attachments that were sent, and removes their files. */
export function sendAttachments(
  { attachments }: AttemptRecord,
  { root, send, leftBehind }: Shipping,
): AttachmentRecord[] {
  const sent: AttachmentRecord[] = []
  let room = ATTACHMENT_LIMIT
  for (const attachment of attachments) {
    const file = resolve(root, attachment.path)
    try {
      if (statSync(file).size > room) {
        const limit = `an attempt can send back ${ATTACHMENT_LIMIT / MEGABYTE} MB`
        leftBehind(`"${attachment.name}" is too large: ${limit}. It stays on the worker, in ${file}`)
        continue
      }
      const bytes = readFileSync(file)
      rmSync(file)
      room -= bytes.length
      for (let at = 0; at < bytes.length; at += PIECE) send(sent.length, bytes.toString('base64', at, at + PIECE))
      sent.push(attachment)
    } catch (error) {
      leftBehind(`"${attachment.name}" could not be read: ${(error as Error).message}`)
    }
  }
  return sent
}

/** The store names each file, so no path from a worker is ever written to. */
export function saveAttachment(
  store: AttachmentStore,
  { name, contentType, path }: AttachmentRecord,
  pieces: readonly Buffer[],
): AttachmentRecord {
  const fileName = path.replace(/^.*\/(\d+-\d+-)?/s, '')
  return { ...store.save(fileName, Buffer.concat(pieces), contentType), name }
}
