import { inspect } from 'node:util'
import type { ConfiguringFeature, ResolvedConfig } from '../../../config/resolve'
import { plainError } from '../../base/errors/error-record'
import { PROGRESS_VARIABLE } from '../../base/model/attempt-progress'
import { isDebugging } from '../../base/os/environment'
import { affordableDepth, MAX_ITEMS_SHOWN } from '../../base/values/inspect-depth'
import { maskedIfLonger } from '../../base/values/plain-text'
import { type ExecutorPlatform, InProcessExecutor } from '../attempt/in-process-executor'
import type { AttemptPart } from '../attempt/runner'
import { NEVER_SETTLES, type ProcessGuard } from '../guard/process-guard'
import { AttachmentStore } from './attachments'

/** What a feature does in each process that runs attempts. */
export interface HostFeature extends ConfiguringFeature {
  /** In a worker, before it loads the config. */
  startWorker?(): unknown
  /** Returns nothing, and loads nothing, unless the config needs it. */
  joinAttempts?(config: ResolvedConfig): AttemptPart | undefined | Promise<AttemptPart | undefined>
}

export interface ExecutorSettings {
  features: readonly HostFeature[]
  config: ResolvedConfig
  guard: ProcessGuard
  /** Where attachments go. Absolute. */
  runFolder: string
}

export async function createInProcessExecutor(
  { features, config, guard, runFolder }: ExecutorSettings,
  callParent?: ExecutorPlatform['callParent'],
): Promise<InProcessExecutor> {
  const attemptParts = await Promise.all(features.map((feature) => feature.joinAttempts?.(config)))
  const attachments = new AttachmentStore(config.root, runFolder, config.secrets, (message) => executor.warn(message))
  const executor: InProcessExecutor = new InProcessExecutor(config, {
    threadCount: config.threadCount,
    mask: config.mask,
    inspect: inspectValue,
    callParent,
    attemptParts: attemptParts.filter((part) => part !== undefined),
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
  const folder = process.env[PROGRESS_VARIABLE]
  if (folder)
    void import('./progress-files').then(({ keepProgressFile }) =>
      keepProgressFile(folder, () => executor.runner.running, config.mask),
    )
  return executor
}

function inspectValue(value: unknown): string {
  const text = inspect(value, {
    depth: affordableDepth(value),
    sorted: true,
    compact: false,
    maxArrayLength: MAX_ITEMS_SHOWN,
    maxStringLength: 100_000,
  })
  // `inspect` may have cut a secret so short that it is not recognised, so the characters before its cut are dropped.
  const parts = maskedIfLonger(text, 100_000).split(/(?=['"`]\.\.\. \d+ more character)/)
  return parts.map((part, at) => (at < parts.length - 1 ? part.slice(0, -64) : part)).join('')
}
