/** Runs a worker's jobs: loads each file when it is first needed, finds the test, and turns its result into JSON. */
import { once } from 'node:events'
import { resolve } from 'node:path'
import type { ResolvedConfig } from '../../../../../config/resolve'
import { plainError, toError, withPhase } from '../../../../base/errors/error-record'
import { fileScope, type TestDefinition } from '../../../../base/model/definition'
import type { Json } from '../../../../base/model/events'
import type { ProvidedRow } from '../../../../base/model/rows'
import type { Result, TestProperties } from '../../../../base/model/test'
import { isJsonData, toJson } from '../../../../base/values/to-json'
import { isError } from '../../../../base/values/type-checks'
import type { InProcessExecutor } from '../../../attempt/in-process-executor'
import { recordPhaseError } from '../../../attempt/result'
import { toTest } from '../../../attempt/to-test'
import { Discovery } from '../../../discover/discover'
import { ProjectTests } from '../../../discover/project-tests'
import { brokenRecord } from '../../../guard/fault-attribution'
import type { ProcessGuard } from '../../../guard/process-guard'
import type { Watchdog } from '../../../guard/watchdog'
import type { RemoteEnding, RemoteJob } from '../../remote/protocol'
import { deserialize, serialize } from '../../remote/serialize'

// Saved before a test can replace it.
const { stringify } = JSON

interface FileTests {
  tests: ReadonlyMap<string, TestDefinition>
  errors: unknown[]
}

export class WorkerJobs {
  private readonly files = new Map<string, FileTests>()
  private readonly copies = new Map<string, TestProperties>()
  private readonly rowTests = new Map<string, TestDefinition | undefined>()
  private readonly projects = new Map<string, ProjectTests>()
  private readonly errors: unknown[] = []
  private readonly discovery: Discovery
  private loading: Promise<void> = Promise.resolve()
  private readonly aborter = new AbortController()
  /** Ends a job's wait for its file, which may never finish loading. */
  private readonly aborted = once(this.aborter.signal, 'abort')

  constructor(
    readonly executor: InProcessExecutor,
    private readonly config: ResolvedConfig,
    guard: ProcessGuard,
    private readonly watchdog: Watchdog,
  ) {
    const onError = (error: unknown): unknown => this.errors.push(error)
    this.discovery = new Discovery({ ...config, guard: guard.rejectOnStall.bind(guard), onError })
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
      if (!this.files.has(job.file) && !this.wasAborted) await Promise.race([this.load(job), this.aborted])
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
    const { definition, properties } = this.find(job)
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

  /** One file at a time, since `describe` and `it` declare their tests to whichever is loading. */
  private async load({ file, after = [] }: RemoteJob): Promise<void> {
    for (const each of [...after, file]) {
      this.loading = this.loading.then(() => (this.files.has(each) ? undefined : this.discover(each)))
      await this.loading
    }
  }

  /** Throws if the file, which must be loaded, has no such test here. */
  private find(job: RemoteJob): { definition: TestDefinition; properties: TestProperties } {
    const { tests, errors } = this.files.get(job.file) as FileTests
    const original = job.providedRow
      ? this.testOfRow(job.definitionId, job.providedRow, tests)
      : tests.get(job.definitionId)
    if (!original) throw notFound(job, errors)
    const definition = job.project === undefined ? original : this.testsOf(job.project).copyOf(original)
    const properties = job.id === definition.id ? definition.properties : this.copyFor(job.id, definition)
    deserialize(properties, job.properties, 'testProperties')
    return { definition, properties }
  }

  private testOfRow(id: string, row: ProvidedRow, tests: FileTests['tests']): TestDefinition | undefined {
    const each = tests.get(row.templateId)?.each
    if (!this.rowTests.has(id) && each?.kind === 'template') this.rowTests.set(id, each.make(row))
    return this.rowTests.get(id)
  }

  private testsOf(project: string): ProjectTests {
    const { env, projects } = this.config
    const settings = projects.find(({ name }) => name === project)
    if (!settings) {
      const fix = 'The config must declare the same projects in every process.'
      throw plainError('WorkerError', `A worker loaded the config, but found no project "${project}". ${fix}`)
    }
    const tests = this.projects.get(project) ?? new ProjectTests({ env, vars: settings.currentVars(), project })
    this.projects.set(project, tests)
    return tests
  }

  private copyFor(id: string, definition: TestDefinition): TestProperties {
    const copy = this.copies.get(id) ?? { ...definition.properties }
    this.copies.set(id, copy)
    return copy
  }

  /** Each file is discovered alone, so that a class that several files export has its id from the file that the run chose. */
  private async discover(file: string): Promise<void> {
    const tests = await this.watchdog.pauseDeadlines(() => this.discovery.takeAlone(resolve(this.config.root, file)))
    this.files.set(file, { tests, errors: this.errors.splice(0) })
  }
}

function notFound({ file, definitionId }: RemoteJob, errors: unknown[]): Error {
  if (errors.length > 0) return plainError('WorkerError', `${file} did not load in a worker.`, { cause: errors[0] })
  const fix =
    'A file must declare the same tests in every process: keep times and random values out of titles and labels.'
  return plainError('WorkerError', `A worker loaded ${file}, but found no test ${definitionId}. ${fix}`)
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
