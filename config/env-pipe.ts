/** Reads a `.env` file that is a named pipe, as 1Password and Doppler mount it. */
import { closeSync, constants, openSync, readSync } from 'node:fs'
import { UsageError } from '../src/base/errors/usage-error'
import { realTime } from '../src/base/globals/real-time'

const WRITER_TIMEOUT_MS = 5000
/** A secrets manager may ask its user for approval first. */
const ANSWER_TIMEOUT_MS = 60_000
const POLL_INTERVAL_MS = 10

/** It polls, since a blocking read would wait for ever if the program behind the pipe is not running. */
export async function readEnvPipe(file: string, name: string): Promise<Buffer> {
  const { now, sleep } = realTime()
  const descriptor = openSync(file, constants.O_RDONLY | constants.O_NONBLOCK)
  const chunks: Buffer[] = []
  let hasWriter = false
  try {
    for (const start = now(); now() - start < (hasWriter ? ANSWER_TIMEOUT_MS : WRITER_TIMEOUT_MS); ) {
      const chunk = readChunk(descriptor)
      if (chunk?.length === 0 && hasWriter) return Buffer.concat(chunks)
      hasWriter = chunk?.length !== 0
      if (chunk?.length) chunks.push(chunk)
      else await sleep(POLL_INTERVAL_MS)
    }
  } finally {
    closeSync(descriptor)
  }
  throw new UsageError(
    `${name} is a named pipe, and nothing answered. Start or unlock the program that mounts it, or remove it.`,
  )
}

/** Empty if no program has the pipe open for writing, and undefined if one has but sent nothing new. */
function readChunk(descriptor: number): Buffer | undefined {
  const buffer = Buffer.alloc(65_536)
  try {
    return buffer.subarray(0, readSync(descriptor, buffer))
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EAGAIN') return undefined
    throw error
  }
}
