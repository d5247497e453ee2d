/** Adapts a `RemoteBackend` to `Executor`: tests are sent by id, and results and errors are deserialized. */
import type { ResolvedConfig } from '../../../../config/resolve'
import { deserializePhaseError, deserializeResult } from '../../../base/errors/deserialize'
import { runError } from '../../../base/errors/error-record'
import { providedRowOf, qualifiedName, withoutProject } from '../../../base/model/definition'
import type {
  AttemptEnding,
  AttemptRequest,
  Executor,
  ExecutorListener,
  PlannedTest,
} from '../../../base/model/executor'
import type { RunAnswer, RunQuestion } from '../../../base/model/run-values'
import { RunValueStore } from '../../attempt/run-values'
import { definitionBehind } from '../../attempt/to-test'
import { brokenRecord } from '../../guard/fault-attribution'
import type { ProcessGuard } from '../../guard/process-guard'
import type { RemoteBackend, RemoteEnding, RemoteJob, RemoteListener } from './protocol'
import { type RunFixtureSettings, RunFixtures } from './run-fixtures'
import { applySerialized, serialize } from './serialize'

export class RemoteExecutor implements Executor {
  /** Tests that were running when a worker died, and have not had a result since. */
  private readonly suspects = new Set<string>()
  /** By the test's id. */
  private readonly running = new Map<string, RemoteJob>()
  /** The ended jobs whose suites have an `afterAll`, which may ask for a fixture. */
  private readonly withHooks = new Map<string, RemoteJob>()
  private readonly runValues = new RunValueStore()
  private runFixtures: RunFixtures | undefined

  constructor(
    private readonly backend: RemoteBackend,
    private readonly settings: RunFixtureSettings & { config: Pick<ResolvedConfig, 'vars'>; guard: ProcessGuard },
  ) {}

  start(listener: ExecutorListener): Promise<void> | void {
    const { config, guard } = this.settings
    const remoteListener: RemoteListener = {
      ...listener,
      lateError: (id, attempt, record) => listener.lateError(id, attempt, deserializePhaseError(record), record),
      output: (stream, text) => guard.output.write(stream, text),
      question: (id, asked) =>
        asked.kind === 'feature' ? listener.askFeatures(asked.question) : this.answer(id, asked),
    }
    const vars = serialize(config.vars)
    this.runFixtures = new RunFixtures(this.settings, remoteListener, vars)
    return this.backend.start(remoteListener, vars)
  }

  async run(planned: PlannedTest, request: AttemptRequest): Promise<AttemptEnding> {
    const { test, definition } = planned
    const job = jobFor(planned, request)
    if (definition.loadsAfter) job.after = await definition.loadsAfter()
    this.running.set(job.id, job)
    const hasOwnBody = definitionBehind(test) === definition
    const ending = this.trackSuspect(job, hasOwnBody ? await this.backend.run(job) : refuseReplacedBody(job))
    this.running.delete(job.id)
    if (definition.suites.some(({ afterAll }) => afterAll.some(({ fixtureRequests }) => fixtureRequests.length > 0)))
      this.withHooks.set(job.id, job)
    this.runValues.abandon(job)
    if (ending.kind === 'lost') return { kind: 'lost', reason: ending.reason, suspect: ending.suspect }
    const { record, returned, properties } = ending
    this.suspects.delete(job.id)
    this.runFixtures?.addEvidence(job, record)
    if (properties) applySerialized(test.testProperties, job.properties, properties)
    return { kind: 'ended', record, result: deserializeResult(record, test.testProperties, returned) }
  }

  release(scopes: string[]): Promise<void> | undefined {
    return this.backend.release(scopes)
  }

  abort(reason: string): void {
    this.backend.abort(reason)
    this.runFixtures?.abort(reason)
  }

  /** The widest scope is torn down last. */
  async close(): Promise<void> {
    await this.backend.close()
    await this.runFixtures?.close()
  }

  private async answer(id: string, question: Exclude<RunQuestion, { kind: 'feature' }>): Promise<RunAnswer> {
    const { runFixtures } = this
    // An `afterAll` requests fixtures under the id of a test that has ended.
    const job = this.running.get(id) ?? runFixtures?.jobs.get(id) ?? this.withHooks.get(id)
    if (!job || !runFixtures) {
      return { error: { name: 'Error', message: 'A shared value was asked for after its test had ended.', stack: '' } }
    }
    if (question.kind === 'fixture') return runFixtures.get(question.key, question.name, job)
    return this.runValues.answer(job, question)
  }

  /** A suspect whose worker dies again, with nothing else running there, counts as the cause. */
  private trackSuspect({ id }: RemoteJob, ending: RemoteEnding): RemoteEnding {
    if (ending.kind === 'ended' || !ending.suspect) return ending
    if (ending.resultIfCause && this.suspects.has(id)) return { kind: 'ended', record: ending.resultIfCause }
    this.suspects.add(id)
    return ending
  }
}

function jobFor({ test, definition }: PlannedTest, request: AttemptRequest): RemoteJob {
  const { timeout, step } = request
  return {
    ...request,
    timeout: timeout === Infinity ? null : timeout,
    definitionId: withoutProject(definition.id, definition.project),
    project: definition.project,
    providedRow: providedRowOf(definition),
    file: definition.file,
    restartsWorker: definition.restartsWorker,
    title: qualifiedName(definition),
    suites: [...definition.suites.map(({ key }) => key), ...(step ? [step.scope] : [])],
    properties: serialize(test.testProperties),
  }
}

function refuseReplacedBody(job: RemoteJob): RemoteEnding {
  const message = `The config gave ${job.title} a testBody of its own, and a function cannot be sent to a worker. Use the config's beforeEach and afterEach, or run with --workers 0.`
  const { file: _, ...error } = runError('WorkerError', message)
  return { kind: 'ended', record: brokenRecord(job, { ...error, phase: 'provide' }) }
}
