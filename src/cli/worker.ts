/** `staf worker`: runs the attempts of run after run, for coordinators on the same Redis. */
import { existsSync, realpathSync } from 'node:fs'
import { availableParallelism } from 'node:os'
import { dirname, join } from 'node:path'
import { findConfigFile } from '../../config/find'
import type { ProcessGuard } from '../executors/process-guard'
import { takeAddress } from '../executors/redis/address'
import { connect } from '../executors/redis/connection'
import { Standby } from '../executors/redis/standby'
import { ensureStateDir, stateDir } from '../history/state-dir'
import { UsageError } from '../model/usage-error'
import { plainText } from '../report/plain-text'
import type { Arguments } from './arguments'
import { readRunOptions } from './flag-values'
import { onSignals } from './signals'

/** The config is found but not run: each run's child processes load it afresh. */
export async function workerCommand({ flags, words }: Arguments, guard: ProcessGuard): Promise<number> {
  const { redis, overrides: { threadCount, workers } = {} } = readRunOptions(flags)
  // A word is not quoted, since it may be the URL with its password.
  if (!redis || words.length > 0) {
    throw new UsageError('Start a worker as: staf worker --redis URL [--config FILE] [--threads N] [--workers N]')
  }
  const address = takeAddress(redis.url)
  const given = flags.config?.at(-1) ?? findConfigFile(process.cwd())
  if (given && !existsSync(given)) throw new UsageError(`There is no config file ${given}.`)
  const file = given && realpathSync(given)
  const root = file ? dirname(file) : process.cwd()
  const say = (text: string): void => guard.terminal.write(`${plainText(text)}\n`)
  const processes = workers === 'auto' ? availableParallelism() : workers
  const outbox = join(stateDir(root), 'outbox')
  const standby = new Standby(await connect(address), { root, file, outbox, threads: threadCount, processes, say })
  try {
    ensureStateDir(root)
  } catch {
    // A checkout that cannot be written to serves all tests but those that attach.
  }
  return new Promise((resolve, reject) => {
    // A worker that went on after a fault of its own might hold a lease and never answer.
    guard.onError = reject
    const leave = (signal: string, exitCode: number): void => {
      say(`Got ${signal}. Running attempts finish first; a second signal ends them at once.`)
      standby.leave().then(() => resolve(exitCode), reject)
    }
    onSignals(leave, (exitCode) => guard.exit(exitCode))
    say(`The worker ${standby.name} waits for runs on ${address.shown}, in ${root}.`)
    standby.start()
  })
}
