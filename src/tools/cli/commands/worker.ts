/** `staf worker`: runs the attempts of run after run, for coordinators on the same Redis. */
import { availableParallelism } from 'node:os'
import { join } from 'node:path'
import { locateConfig } from '../../../../config/find'
import { UsageError } from '../../../base/errors/usage-error'
import { unlessThrows } from '../../../base/values/functions'
import { plainText } from '../../../base/values/plain-text'
import type { ProcessGuard } from '../../../core/guard/process-guard'
import { ensureStateDir, stateDir } from '../../../core/journal/state-dir'
import { takeAddress } from '../../../features/redis/transport/address'
import { connect } from '../../../features/redis/transport/connection'
import { WorkerDaemon } from '../../../features/redis/worker/daemon'
import type { Arguments } from '../arguments'
import { readRunOptions } from '../flag-values'
import { onSignals } from '../signals'

/** The config is found but not run: each run's child processes load it afresh. */
export async function workerCommand({ flags, words }: Arguments, guard: ProcessGuard): Promise<number> {
  const { threadCount, workers } = readRunOptions({ flags, words }).overrides ?? {}
  const url = flags.redis?.at(-1)
  // A word is not quoted, since it may be the URL with its password.
  if (url === undefined || words.length > 0) {
    throw new UsageError('Start a worker as: staf worker --redis URL [--config FILE] [--threads N] [--workers N]')
  }
  const address = takeAddress(url)
  const { file, root } = locateConfig(flags.config?.at(-1))
  const say = (text: string): void => guard.terminal.write(`${plainText(text)}\n`)
  const processes = workers === 'auto' ? availableParallelism() : workers
  const outbox = join(stateDir(root), 'outbox')
  const daemon = new WorkerDaemon(await connect(address), { root, file, outbox, threads: threadCount, processes, say })
  // In a read-only checkout, only tests that add attachments fail.
  unlessThrows(() => ensureStateDir(root))
  return new Promise((resolve, reject) => {
    // An uncaught error ends the worker, which might otherwise hold a lease and never answer.
    guard.subscribe({ error: reject })
    const leave = (signal: string, exitCode: number): void => {
      say(`Got ${signal}. Running attempts finish first; a second signal ends them at once.`)
      daemon.leave().then(() => resolve(exitCode), reject)
    }
    onSignals(leave, (exitCode) => guard.exit(exitCode))
    say(`The worker ${daemon.name} waits for runs on ${address.shown}, in ${root}.`)
    daemon.start()
  })
}
