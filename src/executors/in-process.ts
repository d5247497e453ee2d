/** Runs attempts in this process. A worker runs its attempts through one of these too. */
import { inspect } from 'node:util'
import type { ResolvedConfig } from '../../config/resolve'
import type { Attempt } from '../attempt/attempt'
import { recordOf, recordPhaseError } from '../attempt/result'
import { AttemptRunner } from '../attempt/runner'
import { definitionBehind } from '../attempt/to-test'
import { plainError, recordError } from '../model/errors'
import type { AttemptEnding, AttemptRequest, Executor, ExecutorListener, PlannedTest } from '../model/executor'
import type { PhaseError } from '../model/test'
import { AttachmentStore } from './attachments'
import { isDebugging } from './debugging'
import { NEVER_SETTLES, type ProcessGuard } from './process-guard'

export interface ExecutorSettings {
  config: ResolvedConfig
  guard: ProcessGuard
  /** Where attachments go. Absolute. */
  runFolder: string
}

type Listener = Pick<ExecutorListener, 'hostJoined' | 'lateError' | 'runError'>

export class InProcessExecutor implements Executor {
  readonly runner: AttemptRunner
  private listener: Listener | undefined

  constructor(private readonly settings: ExecutorSettings) {
    const { config, guard, runFolder } = settings
    const attachments = new AttachmentStore(config.root, runFolder, config.mask)
    this.runner = new AttemptRunner(config, {
      storage: guard.storage,
      deadlinesHeld: isDebugging,
      runningChanged: (running) => guard.onProgress?.(running),
      stageStarted: () => guard.onProgress?.(this.runner.running),
      saveAttachment: (name, source, contentType) => attachments.save(name, source, contentType),
      lateError: (attempt, error) => this.lateError(attempt, error),
      scopeClosed: (closer, errors) => {
        for (const error of errors) this.teardownFailed(closer, error)
      },
    })
  }

  start(listener: Listener): void {
    this.listener = listener
    this.settings.guard.onStall = () => {
      const stalled = [...this.runner.running]
      for (const attempt of stalled) {
        attempt.abandonStage(plainError('Error', `${attempt.title}, ${attempt.whereItIs()}, ${NEVER_SETTLES}.`))
      }
      return stalled.length > 0
    }
    listener.hostJoined('main', this.settings.config.threadCount)
  }

  run(
    { definition, test }: Pick<PlannedTest, 'definition' | 'test'>,
    request: AttemptRequest,
  ): Promise<Extract<AttemptEnding, { kind: 'ended' }>> {
    const wrapper = definitionBehind(test) === definition ? undefined : test.testBody.bind(test)
    const { mask } = this.settings.config
    return this.runner
      .run({ definition, properties: test.testProperties, request, wrapper })
      .then(({ attempt, result }) => ({ kind: 'ended', result, record: recordOf(attempt, result, mask, inspectValue) }))
  }

  release(scopes: string[]): Promise<void> | undefined {
    return scopes.some((key) => this.runner.holds(key)) ? this.runner.release(scopes) : undefined
  }

  abort(reason: string): void {
    for (const attempt of this.runner.running) attempt.interrupt(reason)
  }

  close(): Promise<void> {
    return this.runner.close()
  }

  private lateError(attempt: Attempt, error: PhaseError): void {
    const { id, attempt: number } = attempt.request
    if (attempt.purpose === 'teardown') this.teardownFailed(attempt, error)
    else this.listener?.lateError(id, number, error, recordPhaseError(error, inspectValue))
  }

  private teardownFailed({ definition }: Attempt, error: PhaseError): void {
    const record = recordError(error, inspectValue)
    const where =
      error.phase === 'afterAll' ? `afterAll of ${definition.className || definition.file}` : 'a shared teardown'
    const message = `In ${where}: ${record.message}`
    const stack = record.stack.replace(record.message, () => message)
    this.listener?.runError({ ...record, message, stack, file: definition.file })
  }
}

function inspectValue(value: unknown): string {
  return inspect(value, { depth: 20, sorted: true, compact: false, maxArrayLength: 2000, maxStringLength: 100_000 })
}
