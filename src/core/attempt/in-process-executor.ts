/** Runs attempts in this process: for the command, inside a worker, and for `runTests` in any runtime. */
import { plainError, recordError } from '../../base/errors/error-record'
import { realTime } from '../../base/globals/real-time'
import type { AttemptRequest, EndedAttempt, Executor, ExecutorListener, PlannedTest } from '../../base/model/executor'
import type { PhaseError } from '../../base/model/test'
import { formatDuration } from '../../base/values/duration'
import { changedProperties, propertiesAsJson } from '../../base/values/json-properties'
import type { Mask } from '../../base/values/mask'
import type { Attempt } from './attempt'
import { recordOf, recordPhaseError } from './result'
import { RunValueStore, type StoreQuestion } from './run-values'
import { AttemptRunner, type RunnerOptions, type RunnerPlatform } from './runner'
import { definitionBehind } from './to-test'

export interface ExecutorPlatform extends Omit<RunnerPlatform, 'lateError' | 'scopeClosed' | 'callParent'> {
  /** Given in a worker. */
  callParent?: RunnerPlatform['callParent'] | undefined
  threadCount: number
  mask: Mask
  /** Writes the two sides of a failed comparison. */
  inspect?: ((value: unknown) => string) | undefined
}

type Listener = Pick<ExecutorListener, 'hostJoined' | 'lateError' | 'evidence' | 'runError' | 'warning'> &
  Partial<Pick<ExecutorListener, 'askFeatures'>>

export class InProcessExecutor implements Executor {
  readonly runner: AttemptRunner
  private listener: Listener | undefined
  private cancelTeardownLimit: (() => void) | undefined

  constructor(
    options: RunnerOptions,
    private readonly platform: ExecutorPlatform,
  ) {
    const store = new RunValueStore()
    const answerHere: RunnerPlatform['callParent'] = async (attempt, asked) =>
      asked.kind === 'feature'
        ? (this.listener?.askFeatures?.(asked.question) ?? {})
        : store.answer(attempt, asked as StoreQuestion)
    this.runner = new AttemptRunner(options, {
      ...platform,
      isWorker: platform.callParent !== undefined,
      callParent: platform.callParent ?? answerHere,
      lateError: (attempt, error) => this.lateError(attempt, error),
      scopeClosed: (closer, errors, evidence) => {
        const [stdout, stderr] = [closer.output.stdout?.text(platform.mask), closer.output.stderr?.text(platform.mask)]
        const all = stdout || stderr ? { steps: [], attachments: [], ...evidence, stdout, stderr } : evidence
        if (all) this.listener?.evidence(closer.request.id, closer.request.attempt, all)
        for (const error of errors) this.teardownFailed(closer, error)
      },
    })
  }

  start(listener: Listener): void {
    this.listener = listener
    listener.hostJoined('main', this.platform.threadCount)
  }

  run({ definition, test }: Pick<PlannedTest, 'definition' | 'test'>, request: AttemptRequest): Promise<EndedAttempt> {
    const wrapper = definitionBehind(test) === definition ? undefined : test.testBody.bind(test)
    const { mask, inspect } = this.platform
    const properties = test.testProperties
    const before = propertiesAsJson(properties)
    return this.runner.run({ definition, properties, request, wrapper }, (attempt, result) => {
      const record = recordOf(attempt, result, mask, inspect)
      const changed = changedProperties(before, properties)
      if (changed) record.properties = changed
      const ended: EndedAttempt = { kind: 'ended', result, record }
      for (const part of this.platform.attemptParts ?? []) part.end?.(attempt, ended)
      const { requests } = ended.record
      if (requests) ended.result = Object.freeze({ ...ended.result, requests })
      return ended
    })
  }

  release(scopes: string[]): Promise<void> | undefined {
    return scopes.some((key) => this.runner.holds(key)) ? this.runner.release(scopes) : undefined
  }

  abort(reason: string): void {
    for (const attempt of this.runner.running) attempt.interrupt(reason)
    this.cancelTeardownLimit ??= limitEndlessTeardowns(this.runner.running, reason)
  }

  close(): Promise<void> {
    return this.runner.close().finally(this.cancelTeardownLimit)
  }

  warn(message: string): void {
    this.listener?.warning(message)
  }

  private lateError(attempt: Attempt, error: PhaseError): void {
    const { id, attempt: number } = attempt.request
    if (attempt.purpose === 'teardown') this.teardownFailed(attempt, error)
    else this.listener?.lateError(id, number, error, recordPhaseError(error, this.platform.inspect))
  }

  private teardownFailed({ definition }: Attempt, error: PhaseError): void {
    const record = recordError(error, this.platform.inspect)
    const where =
      error.phase === 'afterAll' ? `afterAll of ${definition.className || definition.file}` : 'a shared teardown'
    const project = definition.project === undefined ? '' : ` (project ${definition.project})`
    const message = `In ${where}${project}: ${record.message}`
    const stack = record.stack.replace(record.message, () => message)
    this.listener?.runError({ ...record, message, stack, file: definition.file })
  }
}

const LIMIT_MS = 4000
const CHECK_INTERVAL_MS = 250

/**
 * Once a run is interrupted, a teardown that has no timeout gets a deadline, so that it cannot hold back the reports.
 * `running` is live, since teardowns also start after the interruption. Call the result to stop.
 */
function limitEndlessTeardowns(running: ReadonlySet<Attempt>, reason: string): () => void {
  const firstSeen = new WeakMap<Attempt, { stage: Attempt['stage']; at: number }>()
  let cancel: () => void
  const check = (): void => {
    const now = realTime().now()
    for (const attempt of running) {
      const seen = firstSeen.get(attempt)
      if (seen?.stage !== attempt.stage) firstSeen.set(attempt, { stage: attempt.stage, at: now })
      else if (attempt.stageTimeout === Infinity && now - seen.at > LIMIT_MS) {
        firstSeen.delete(attempt)
        const waited = `staf waited only ${formatDuration(LIMIT_MS)} more ${attempt.describePosition()}`
        attempt.abortStage(plainError('InterruptedError', `Interrupted: ${reason}, and ${waited}.`))
      }
    }
    cancel = realTime().after(CHECK_INTERVAL_MS, check, 'unref')
  }
  check()
  return () => cancel()
}
