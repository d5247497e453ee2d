/** Sends attachments from a worker's disk to the coordinator's in chunks, so that lease renewal is not delayed. */
import { readFileSync, rmSync, statSync } from 'node:fs'
import { resolve } from 'node:path'
import type { AttachmentRecord } from '../../../base/model/events'
import type { AttachmentStore } from '../../../core/executors/attachments'

const MEGABYTE = 1024 * 1024

/** For all the attachments of one attempt. */
const MAX_TRANSFER_BYTES = 32 * MEGABYTE

const CHUNK_BYTES = MEGABYTE / 2

interface TransferSettings {
  root: string
  send(index: number, base64: string): void
  /** Completes "The attachment ...". */
  onNotSent(explanation: string): void
}

/** Gives the attachments that were sent, and removes their files. */
export function sendAttachments(
  attachments: readonly AttachmentRecord[],
  { root, send, onNotSent }: TransferSettings,
): AttachmentRecord[] {
  const sent: AttachmentRecord[] = []
  let room = MAX_TRANSFER_BYTES
  for (const attachment of attachments) {
    const file = resolve(root, attachment.path)
    try {
      if (statSync(file).size > room) {
        const limit = `an attempt can send back ${MAX_TRANSFER_BYTES / MEGABYTE} MB`
        onNotSent(`"${attachment.name}" is too large: ${limit}. It stays on the worker, in ${file}`)
        continue
      }
      const bytes = readFileSync(file)
      rmSync(file)
      room -= bytes.length
      for (let at = 0; at < bytes.length; at += CHUNK_BYTES)
        send(sent.length, bytes.toString('base64', at, at + CHUNK_BYTES))
      sent.push(attachment)
    } catch (error) {
      onNotSent(`"${attachment.name}" could not be read: ${(error as Error).message}`)
    }
  }
  return sent
}

/** The store names each file, so no path from a worker is ever written to. */
export function saveAttachment(
  store: AttachmentStore,
  attachment: AttachmentRecord,
  chunks: readonly Buffer[],
): AttachmentRecord[] {
  const fileName = attachment.path.replace(/^.*\/(\d+-\d+-)?/s, '')
  const saved = store.save(fileName, Buffer.concat(chunks), attachment.contentType)
  return saved ? [{ ...attachment, path: saved.path }] : []
}
