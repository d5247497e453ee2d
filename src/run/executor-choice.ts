/** Opens the executor that a run asks for, and loads no other. */
import { type ExecutorSettings, InProcessExecutor } from '../executors/in-process'
import type { Executor } from '../model/executor'
import { UsageError } from '../model/usage-error'
import type { RunOptions } from './options'

export async function openExecutor(settings: ExecutorSettings, options: RunOptions): Promise<Executor> {
  const { config, guard, runFolder } = settings
  if (options.redis) {
    const { Fleet } = await import('../executors/redis/fleet')
    const { RemoteExecutor } = await import('../executors/remote')
    const fleet = await Fleet.open({ config, runFolder, overrides: options.overrides ?? {}, ...options.redis })
    return new RemoteExecutor(fleet, settings)
  }
  if (config.workers === 0) return new InProcessExecutor(settings)
  if (!guard.ownsProcess) {
    throw new UsageError(
      'run(config) cannot use workers: each worker loads the config from its file, and this one is only an object. Set workers to 0, or use the staf command.',
    )
  }
  const { WorkerPool } = await import('../executors/pool')
  const { RemoteExecutor } = await import('../executors/remote')
  const pool = new WorkerPool({ config, runFolder, overrides: options.overrides ?? {}, size: config.workers })
  return new RemoteExecutor(pool, settings)
}
