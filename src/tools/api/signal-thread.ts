/** Turns what a client writes, and its death, into signals. It is a thread, so that it works while a test blocks the event loop. */

import { Socket } from 'node:net'
import { createInterface } from 'node:readline'
import { parentPort } from 'node:worker_threads'
import { IS_WINDOWS } from '../../base/os/system'
import { SIGNALS_DESCRIPTOR } from './command-process'

/** How long a run whose client has died gets for its teardowns. Nobody is left to send a second signal. */
const ORPHAN_TIMEOUT_MS = 60_000

let wasSignalled = false

function raise(signal: string): void {
  wasSignalled = true
  // On Windows, a process that signals itself is ended at once.
  if (IS_WINDOWS) parentPort?.postMessage(signal)
  else process.kill(process.pid, signal)
}

const pipe = new Socket({ fd: SIGNALS_DESCRIPTOR, readable: true, writable: false })
createInterface({ input: pipe })
  .on('line', raise)
  .on('error', () => {})
pipe.on('close', () => {
  // A second signal would cut the teardowns short.
  if (!wasSignalled) raise('SIGTERM')
  setTimeout(() => process.kill(process.pid, 'SIGKILL'), ORPHAN_TIMEOUT_MS)
})
