/** Opens the executor that a run asks for, and loads no other. */
import { type ExecutorSettings, InProcessExecutor } from '../executors/in-process'
import type { Executor } from '../model/executor'
import type { RunOptions } from './options'

export async function openExecutor(settings: ExecutorSettings, _options: RunOptions): Promise<Executor> {
  return new InProcessExecutor(settings)
}
