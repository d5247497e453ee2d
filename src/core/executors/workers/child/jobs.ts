/** Runs a worker's jobs, and turns their results into JSON. */
import { once } from 'node:events'
import { plainError, toError, withPhase } from '../../../../base/errors/error-record'
import { fileScope } from '../../../../base/model/definition'
import type { Json } from '../../../../base/model/events'
import type { Result } from '../../../../base/model/test'
import { isJsonData, toJson } from '../../../../base/values/to-json'
import { isError } from '../../../../base/values/type-checks'
import type { InProcessExecutor } from '../../../attempt/in-process-executor'
import { recordPhaseError } from '../../../attempt/result'
import { toTest } from '../../../attempt/to-test'
import { brokenRecord } from '../../../guard/fault-attribution'
import type { Watchdog } from '../../../guard/watchdog'
import type { ExecutorSettings } from '../../in-process'
import type { RemoteEnding, RemoteJob } from '../../remote/protocol'
import { serialize } from '../../remote/serialize'
import { TestLookup } from './test-lookup'

// Saved before a test can replace it.
const { stringify } = JSON

export class WorkerJobs {
  private readonly tests: TestLookup
  private readonly aborter = new AbortController()
  /** Ends a job's wait for its file, which may never finish loading. */
  private readonly aborted = once(this.aborter.signal, 'abort')

  constructor(
    private readonly executor: InProcessExecutor,
    { config, guard }: ExecutorSettings,
    watchdog: Watchdog,
  ) {
    this.tests = new TestLookup(config, guard, watchdog)
  }

  get wasAborted(): boolean {
    return this.aborter.signal.aborted
  }

  abort(reason: string): void {
    this.executor.abort(reason)
    this.aborter.abort(reason)
  }

  /** Never rejects. */
  async run(job: RemoteJob): Promise<RemoteEnding> {
    try {
      if (!this.tests.has(job.file) && !this.wasAborted) await Promise.race([this.tests.load(job), this.aborted])
      if (this.wasAborted) throw plainError('InterruptedError', `Interrupted: ${this.aborter.signal.reason}.`)
      return await this.attempt(job)
    } catch (thrown) {
      return { kind: 'ended', record: brokenRecord(job, recordPhaseError(withPhase(toError(thrown), 'provide'))) }
    }
  }

  private async attempt(job: RemoteJob): Promise<RemoteEnding> {
    const { executor } = this
    const { id, step } = job
    if (step && !step.isFirst && !executor.runner.holds(step.scope)) {
      return { kind: 'lost', reason: 'the worker that ran the earlier steps of its scenario is gone', suspect: false }
    }
    const { definition, properties } = this.tests.find(job)
    const before = stringify(job.properties.data) + stringify(job.properties.parts)
    const planned = { definition, test: toTest(definition, id, properties) }
    const { result, record } = await executor.run(planned, { ...job, timeout: job.timeout ?? Infinity })
    const after = serialize(properties)
    const holds = [...job.suites, fileScope(job)].filter((key) => executor.runner.holds(key))
    const ending: RemoteEnding = { kind: 'ended', record, returned: returnedBy(result) }
    if (stringify(after.data) + stringify(after.parts) !== before) ending.properties = after
    if (holds.length > 0) ending.holds = holds
    return ending
  }
}

/** Errors are left out: they are deserialized from the record. */
function returnedBy(result: Result): Record<string, Json> {
  const returned: Record<string, Json> = {}
  for (const key of ['beforeEachResult', 'testResult', 'afterEachResult'] as const) {
    const value = result[key]
    if (value !== undefined && !isError(value)) returned[key] = isJsonData(value) ? value : toJson(value)
  }
  return returned
}
