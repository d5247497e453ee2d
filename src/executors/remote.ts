/** Makes an `Executor` of one that speaks only JSON: tests go out by id, and results and errors are revived. */
import type { ResolvedConfig } from '../../config/resolve'
import { definitionBehind } from '../attempt/to-test'
import { titleOf } from '../model/definition'
import type { AttemptEnding, AttemptRequest, Executor, ExecutorListener, PlannedTest } from '../model/executor'
import { runError } from '../model/hook-error'
import { revivePhaseError, reviveResult } from '../model/revive'
import { brokenRecord } from './blame'
import { adopt, pack } from './carry'
import type { ProcessGuard } from './process-guard'
import type { WireEnding, WireExecutor, WireJob } from './wire'

export class RemoteExecutor implements Executor {
  /** Tests that were running when a worker died, and have not had a result since. */
  private readonly suspects = new Set<string>()

  constructor(
    private readonly wire: WireExecutor,
    private readonly settings: { config: Pick<ResolvedConfig, 'vars'>; guard: ProcessGuard },
  ) {}

  start(listener: ExecutorListener): Promise<void> | void {
    const { config, guard } = this.settings
    return this.wire.start(
      {
        ...listener,
        lateError: (id, attempt, record) => listener.lateError(id, attempt, revivePhaseError(record), record),
        output: (stream, text) => guard.onOutput(stream, text),
      },
      pack(config.vars),
    )
  }

  async run(planned: PlannedTest, request: AttemptRequest): Promise<AttemptEnding> {
    const { test, definition } = planned
    const job = jobFor(planned, request)
    if (definition.loadsAfter) job.after = await definition.loadsAfter()
    const ending = this.judge(
      job,
      definitionBehind(test) === definition ? await this.wire.run(job) : refuseReplacedBody(job),
    )
    if (ending.kind === 'lost') return { kind: 'lost', reason: ending.reason, suspect: ending.suspect }
    const { record, returned, properties } = ending
    this.suspects.delete(job.id)
    if (properties) adopt(test.testProperties, job.properties, properties)
    return { kind: 'ended', record, result: reviveResult(record, test.testProperties, returned) }
  }

  release(scopes: string[]): Promise<void> | undefined {
    return this.wire.release(scopes)
  }

  abort(reason: string): void {
    this.wire.abort(reason)
  }

  close(): Promise<void> {
    return this.wire.close()
  }

  /** A suspect whose worker dies again, with nothing else running there, is the culprit. */
  private judge({ id }: WireJob, ending: WireEnding): WireEnding {
    if (ending.kind === 'ended' || !ending.suspect) return ending
    if (ending.ifGuilty && this.suspects.has(id)) return { kind: 'ended', record: ending.ifGuilty }
    this.suspects.add(id)
    return ending
  }
}

function jobFor({ test, definition }: PlannedTest, request: AttemptRequest): WireJob {
  const { id, attempt, again, host, threadID, timeout } = request
  return {
    id,
    attempt,
    again,
    host,
    threadID,
    timeout: timeout === Infinity ? null : timeout,
    definitionId: definition.id,
    file: definition.file,
    title: titleOf(definition),
    suites: definition.suites.map(({ key }) => key),
    properties: pack(test.testProperties),
  }
}

function refuseReplacedBody(job: WireJob): WireEnding {
  const message = `The config gave ${job.title} a testBody of its own, and a function cannot be sent to a worker. Use the config's beforeEach and afterEach, or run with --workers 0.`
  const { file: _, ...error } = runError('WorkerError', message)
  return { kind: 'ended', record: brokenRecord(job, { ...error, phase: 'provide' }) }
}
