/** Loads the executor that a run asks for, and no other. */

import { UsageError } from '../../base/errors/usage-error'
import type { Executor } from '../../base/model/executor'
import { createInProcessExecutor } from '../executors/in-process'
import type { RunSession } from './session'

/** Throws a `UsageError` at once if it cannot be used. The returned function builds it, after discovery. */
export async function chooseExecutor(run: RunSession): Promise<() => Executor | Promise<Executor>> {
  const { config, guard, features, options } = run.settings
  const settings = { config, guard, features, runFolder: run.runFolder as string, overrides: options.overrides ?? {} }
  const own = run.parts.find((part) => part.openExecutor)?.openExecutor?.(settings)
  if (own) return own
  if (config.workers === 0) return () => createInProcessExecutor(settings)
  if (!guard.ownsProcess) {
    throw new UsageError(
      'run(config) cannot use workers: each worker loads the config from its file, and this one is only an object. Set workers to 0, or use the staf command.',
    )
  }
  const { WorkerPool } = await import('../executors/workers/parent/pool')
  const { RemoteExecutor } = await import('../executors/remote/remote-executor')
  const pool = new WorkerPool({ ...settings, size: config.workers })
  return () => new RemoteExecutor(pool, settings)
}
