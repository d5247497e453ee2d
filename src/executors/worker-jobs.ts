/** Carries out a worker's jobs, and turns what they give into JSON. */
import { recordPhaseError } from '../attempt/result'
import { toTest } from '../attempt/to-test'
import { fileScope } from '../model/definition'
import { plainError, toError, withPhase } from '../model/errors'
import type { Json } from '../model/events'
import type { Result } from '../model/test'
import { isJsonData, toJson } from '../model/to-json'
import { isError } from '../model/values'
import { brokenRecord } from './blame'
import { pack } from './carry'
import type { ExecutorSettings, InProcessExecutor } from './in-process'
import type { Watchdog } from './watchdog'
import type { WireEnding, WireJob } from './wire'
import { WorkerTests } from './worker-tests'

// Saved before a test can replace it.
const { stringify } = JSON

export class WorkerJobs {
  private readonly tests: WorkerTests
  private abortReason: string | undefined

  constructor(
    private readonly executor: InProcessExecutor,
    { config, guard }: ExecutorSettings,
    watchdog: Watchdog,
  ) {
    this.tests = new WorkerTests(config, guard, watchdog)
  }

  get wasAborted(): boolean {
    return this.abortReason !== undefined
  }

  abort(reason: string): void {
    this.abortReason = reason
    this.executor.abort(reason)
  }

  /** Never rejects. */
  async run(job: WireJob): Promise<WireEnding> {
    try {
      if (!this.tests.has(job.file)) await this.load(job)
      if (this.wasAborted) throw plainError('InterruptedError', `Interrupted: ${this.abortReason}.`)
      return await this.attempt(job)
    } catch (thrown) {
      return { kind: 'ended', record: brokenRecord(job, recordPhaseError(withPhase(toError(thrown), 'provide'))) }
    }
  }

  private async load({ file, after = [] }: WireJob): Promise<void> {
    for (const each of [...after, file]) await this.tests.load(each)
  }

  private async attempt(job: WireJob): Promise<WireEnding> {
    const { executor } = this
    const { id, attempt, again, host, threadID } = job
    const { definition, properties } = this.tests.find(job)
    const before = stringify(job.properties.data) + stringify(job.properties.parts)
    const { result, record } = await executor.run(
      { definition, test: toTest(definition, id, properties) },
      { id, attempt, again, host, threadID, timeout: job.timeout ?? Infinity },
    )
    const after = pack(properties)
    const holds = [...job.suites, fileScope(job.file)].filter((key) => executor.runner.holds(key))
    const ending: WireEnding = { kind: 'ended', record, returned: returnedBy(result) }
    if (stringify(after.data) + stringify(after.parts) !== before) ending.properties = after
    if (holds.length > 0) ending.holds = holds
    return ending
  }
}

/** Errors are left out: they are revived from the record. */
function returnedBy(result: Result): Record<string, Json> {
  const returned: Record<string, Json> = {}
  for (const key of ['beforeEachResult', 'testResult', 'afterEachResult'] as const) {
    const value = result[key]
    if (value !== undefined && !isError(value)) returned[key] = isJsonData(value) ? value : toJson(value)
  }
  return returned
}
