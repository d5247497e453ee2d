/**
 * Builds the fixtures of scope `run` for workers. They get a process of their own on the run's machine, where no test
 * runs, so that their teardown survives the death of any worker.
 */
import { runError } from '../../../base/errors/error-record'
import type { AttemptRecord } from '../../../base/model/events'
import { joinEvidence } from '../../../base/model/evidence'
import type { RunValue } from '../../../base/model/run-values'
import { hostName, type PoolSettings, WorkerPool } from '../workers/parent/pool'
import type { RemoteEnding, RemoteJob, RemoteListener } from './protocol'
import type { Serialized } from './serialize'

export type RunFixtureSettings = Pick<PoolSettings, 'config' | 'overrides' | 'runFolder'>

export class RunFixtures {
  /** The builds that are running, by id. A fixture that requests another does so under this id. */
  readonly jobs = new Map<string, RemoteJob>()
  private readonly values = new Map<string, Promise<RunValue>>()
  /** By the job that requested the fixture first, whose record gets their output and attachments. */
  private readonly records = new WeakMap<RemoteJob, AttemptRecord[]>()
  /** The id of the test that each build was for, by the build's id. That test gets what the teardown attaches. */
  private readonly testIdsByBuild = new Map<string, string>()
  /** The fixtures whose teardown waits in the process. */
  private readonly built = new Set<string>()
  private pool: WorkerPool | undefined
  private abortReason: string | undefined
  private isClosing = false

  constructor(
    private readonly settings: RunFixtureSettings,
    private readonly listener: RemoteListener,
    private readonly vars: Serialized,
  ) {}

  /** A failure is not kept, so the next request builds the fixture again. */
  get(key: string, name: string, requester: RemoteJob): Promise<RunValue> {
    const known = this.values.get(key)
    if (known) return known
    const value = this.build(key, name, requester)
    this.values.set(key, value)
    void value.then((made) => 'json' in made || this.values.delete(key))
    return value
  }

  /** Adds what the builds that this job started have printed and attached, as if they had run in its attempt. */
  addEvidence(job: RemoteJob, record: AttemptRecord): void {
    for (const build of this.records.get(job)?.toReversed() ?? []) {
      Object.assign(record, joinEvidence(build, record))
    }
  }

  abort(reason: string): void {
    this.abortReason = reason
    this.pool?.abort(reason)
  }

  async close(): Promise<void> {
    this.isClosing = true
    await this.pool?.close()
  }

  private async build(key: string, name: string, requester: RemoteJob): Promise<RunValue> {
    if (this.abortReason !== undefined) return failure('InterruptedError', `Interrupted: ${this.abortReason}.`)
    this.pool ??= this.startPool()
    const title = `The set-up of the fixture "${name}"`
    const job = { ...requester, id: `run fixture ${key}`, host: hostName(0), title, runFixture: name, step: undefined }
    this.jobs.set(job.id, job)
    this.testIdsByBuild.set(job.id, this.testIdsByBuild.get(requester.id) ?? requester.id)
    const ending = await this.pool.run(job)
    this.jobs.delete(job.id)
    if (ending.kind === 'lost') return failure('WorkerError', `${title} did not end: ${ending.reason}.`)
    this.addEvidence(job, ending.record)
    this.records.set(requester, [...(this.records.get(requester) ?? []), ending.record])
    if (ending.record.status === 'passed') this.built.add(`"${name}"`)
    return runValueOf(ending)
  }

  private startPool(): WorkerPool {
    const { listener } = this
    const pool = new WorkerPool({ ...this.settings, size: 1, firstNumber: 0, onWorkerGone: () => this.reportLoss() })
    const lateError: RemoteListener['lateError'] = (_id, _attempt, { phase, ...error }) =>
      listener.runError({ ...error, file: '' })
    const evidence: RemoteListener['evidence'] = (id, ...rest) =>
      listener.evidence(this.testIdsByBuild.get(id) ?? id, ...rest)
    pool.start({ ...listener, hostJoined() {}, lateError, evidence }, this.vars)
    return pool
  }

  private reportLoss(): void {
    if (this.isClosing || this.built.size === 0) return
    const names = [...this.built].join(', ')
    this.built.clear()
    const message = `The process that holds the fixtures of scope run has died, so the teardown of ${names} will not run.`
    this.listener.runError(runError('WorkerError', message))
  }
}

function runValueOf({ record, returned }: Extract<RemoteEnding, { kind: 'ended' }>): RunValue {
  const [error] = record.errors.map(({ phase, ...rest }) => rest)
  if (error) return { error }
  if (record.status === 'skipped') return { skipReason: record.skipReason ?? '' }
  return { json: returned?.testResult as string | undefined }
}

function failure(name: string, message: string): RunValue {
  return { error: { name, message, stack: '' } }
}
