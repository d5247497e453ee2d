/** The command's end of the pipes that `spawnCommand` opens. */
import { readFileSync, rmSync } from 'node:fs'
import { constants } from 'node:os'
import { join } from 'node:path'
import { Worker } from 'node:worker_threads'
import { unlessThrows } from '../../base/values/functions'
import { writeFully } from '../../core/guard/terminal'
import { DRIVEN_VARIABLE, type DrivenSettings, EVENTS_DESCRIPTOR } from './command-process'

/** Returns the function that sends a message to the program that started the command, if that program wants any. */
export function connectToClient(): ((message: object) => void) | undefined {
  const { sendsEvents, readsArguments, temporaryFolder }: DrivenSettings = JSON.parse(`${process.env[DRIVEN_VARIABLE]}`)
  // A staf that a test starts does not have these pipes.
  delete process.env[DRIVEN_VARIABLE]
  if (readsArguments) process.argv = process.argv.concat(JSON.parse(readFileSync(0, 'utf8')))
  // If this fails, a client that is alive tries again, and the run's exit code must stay as it is.
  const remove = (folder: string): unknown => unlessThrows(() => rmSync(folder, { recursive: true, force: true }))
  if (temporaryFolder) process.on('exit', () => remove(temporaryFolder))
  // With flags and variables of its own, the thread loads none of the suite's preloads.
  const thread = new Worker(join(__dirname, 'signal-thread.js'), { execArgv: [], env: {} })
  const exit = process.exit.bind(process)
  const raise = (signal: NodeJS.Signals) => process.emit(signal, signal) || exit(128 + constants.signals[signal])
  thread.on('message', raise).unref()
  return sendsEvents ? send : undefined
}

/** The write blocks, so a message has left even if the next test blocks the event loop or crashes the process. */
function send(message: object): void {
  // If the client has died, the signal thread ends the run, and the other reports are still written.
  unlessThrows(() => writeFully(EVENTS_DESCRIPTOR, `${JSON.stringify(message)}\n`))
}
