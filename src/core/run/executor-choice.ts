/** Loads the executor that a run asks for, and no other. */

import { UsageError } from '../../base/errors/usage-error'
import type { Executor } from '../../base/model/executor'
import { createInProcessExecutor, type ExecutorSettings } from '../executors/in-process'
import type { RunOptions } from './options'

/** Throws a `UsageError` at once if it cannot be used. The returned function builds it, after discovery. */
export async function chooseExecutor(settings: ExecutorSettings, options: RunOptions): Promise<() => Executor> {
  const { config, guard } = settings
  const remote = { ...settings, overrides: options.overrides ?? {} }
  if (options.redis) {
    const { RedisExecutor } = await import('../../features/redis/coordinator/redis-executor')
    const { RemoteExecutor } = await import('../executors/remote/remote-executor')
    const redis = await RedisExecutor.open({ ...remote, ...options.redis })
    return () => new RemoteExecutor(redis, remote)
  }
  if (config.workers === 0) return () => createInProcessExecutor(settings)
  if (!guard.ownsProcess) {
    throw new UsageError(
      'run(config) cannot use workers: each worker loads the config from its file, and this one is only an object. Set workers to 0, or use the staf command.',
    )
  }
  const { WorkerPool } = await import('../executors/workers/parent/pool')
  const { RemoteExecutor } = await import('../executors/remote/remote-executor')
  const pool = new WorkerPool({ ...remote, size: config.workers })
  return () => new RemoteExecutor(pool, remote)
}
