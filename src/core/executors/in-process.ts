/** Connects the in-process executor to Node: the process guard, attachment files and the debugger. */
import { inspect } from 'node:util'
import type { ResolvedConfig } from '../../../config/resolve'
import { plainError } from '../../base/errors/error-record'
import { PROGRESS_VARIABLE } from '../../base/model/attempt-progress'
import { isDebugging } from '../../base/os/environment'
import { affordableDepth, MAX_ITEMS_SHOWN } from '../../base/values/inspect-depth'
import { recordRequests } from '../../features/requests/subscribe'
import { type ExecutorPlatform, InProcessExecutor } from '../attempt/in-process-executor'
import { NEVER_SETTLES, type ProcessGuard } from '../guard/process-guard'
import { AttachmentStore } from './attachments'

export interface ExecutorSettings {
  config: ResolvedConfig
  guard: ProcessGuard
  /** Where attachments go. Absolute. */
  runFolder: string
}

export function createInProcessExecutor(
  { config, guard, runFolder }: ExecutorSettings,
  callParent?: ExecutorPlatform['callParent'],
): InProcessExecutor {
  const attachments = new AttachmentStore(config.root, runFolder, config.secrets, (message) => executor.warn(message))
  const executor: InProcessExecutor = new InProcessExecutor(config, {
    threadCount: config.threadCount,
    mask: config.mask,
    inspect: inspectValue,
    callParent,
    recordsRequests: config.requests,
    storage: guard.storage,
    deadlinesDisabled: isDebugging,
    settings: { ...config.runSettings, root: config.root },
    runningChanged: (running) => guard.reportProgress(running),
    stageStarted: () => guard.reportProgress(executor.runner.running),
    saveAttachment: (name, source, contentType) => attachments.save(name, source, contentType),
  })
  const abortStalled = (): boolean => {
    const stalled = [...executor.runner.running]
    for (const attempt of stalled) {
      attempt.abortStage(plainError('Error', `${attempt.title}, ${attempt.describePosition()}, ${NEVER_SETTLES}.`))
    }
    return stalled.length > 0
  }
  guard.subscribe({ stalled: abortStalled })
  if (config.requests) recordRequests()
  const folder = process.env[PROGRESS_VARIABLE]
  if (folder)
    void import('./progress-files').then(({ keepProgressFile }) =>
      keepProgressFile(folder, () => executor.runner.running, config.mask),
    )
  return executor
}

function inspectValue(value: unknown): string {
  return inspect(value, {
    depth: affordableDepth(value),
    sorted: true,
    compact: false,
    maxArrayLength: MAX_ITEMS_SHOWN,
    maxStringLength: 100_000,
  })
}
