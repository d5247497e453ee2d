/** Runs attempts one at a time, where `runTests` was called. */
import type { Attempt } from '../attempt/attempt'
import { recordOf, recordPhaseError } from '../attempt/result'
import { AttemptRunner, type RunnerOptions } from '../attempt/runner'
import { recordError } from '../model/errors'
import type { AttemptEnding, AttemptRequest, Executor, ExecutorListener, PlannedTest } from '../model/executor'
import { maskNothing } from '../model/mask'
import { realTime } from '../model/real-time'
import type { PhaseError } from '../model/test'
import { enterRuntime, type Runtime } from './runtime'

export class InPlaceExecutor implements Executor {
  private readonly runtime: Runtime
  private readonly runner: AttemptRunner
  private listener: ExecutorListener | undefined

  /** `exiting` is called if the process ends before `close` has. */
  constructor(options: RunnerOptions, exiting: () => void) {
    this.runtime = enterRuntime({
      running: () => [...this.runner.running][0],
      uncaught: (thrown, owner) => this.blame(thrown, owner as Attempt | undefined),
      exiting,
    })
    this.runner = new AttemptRunner(options, {
      storage: this.runtime.storage,
      deadlinesHeld: () => false,
      saveAttachment: (name, _source, contentType = '') => ({ name, contentType, path: `${name} (not kept)` }),
      lateError: (attempt, error) => this.reportLate(attempt, error),
      scopeClosed: (closer, errors) => {
        for (const error of errors) this.reportLate(closer, error)
      },
    })
  }

  start(listener: ExecutorListener): void {
    this.listener = listener
    listener.hostJoined('here', 1)
  }

  async run({ definition, test }: PlannedTest, request: AttemptRequest): Promise<AttemptEnding> {
    const { attempt, result } = await this.runner.run({ definition, properties: test.testProperties, request })
    return { kind: 'ended', result, record: recordOf(attempt, result, maskNothing) }
  }

  release(scopes: string[]): Promise<void> | undefined {
    return scopes.some((key) => this.runner.holds(key)) ? this.runner.release(scopes) : undefined
  }

  abort(reason: string): void {
    for (const attempt of this.runner.running) attempt.interrupt(reason)
  }

  async close(): Promise<void> {
    await this.runner.close()
    // A timer that the last test set for "now" may still throw.
    await realTime().sleep(1)
    await realTime().nextTurn()
    this.runtime.leave()
  }

  /** An attempt of another run in this process ignores an error that its own runner has given it too. */
  private blame(thrown: unknown, owner: Attempt | undefined): void {
    if (owner) owner.breakWith(thrown, 'uncaught')
    else this.listener?.runError({ ...recordError(thrown), file: '' })
  }

  private reportLate({ purpose, request }: Attempt, error: PhaseError): void {
    if (purpose === 'test') this.listener?.lateError(request.id, request.attempt, error, recordPhaseError(error))
    else this.listener?.runError({ ...recordError(error), file: '' })
  }
}
