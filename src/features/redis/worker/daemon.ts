/** The long-lived side of `staf worker`: watches for runs, and serves one at a time. It never loads a suite's code. */
import { hostname } from 'node:os'
import { applyEnvFiles } from '../../../../config/env-files'
import { realTime } from '../../../base/globals/real-time'
import { plural } from '../../../base/values/plain-text'
import { SecretSet } from '../../../base/values/secrets/secret-set'
import { findCheckoutDifference } from '../transport/checkout'
import { HEARTBEAT_MS, type RedisConnection } from '../transport/connection'
import { type Announcement, stafVersion } from '../transport/run-registry'
import { type SessionEnd, type SessionOptions, WorkerSession } from './session'

interface DaemonOptions extends Pick<SessionOptions, 'root' | 'file' | 'outbox' | 'say'> {
  /** Without them, each run's own settings hold. */
  threads: number | undefined
  processes: number | undefined
}

type Decision = Pick<SessionOptions, 'run' | 'secrets'> | { refusal: string }

/** A checkout may be brought up to date while the run waits. */
const DECISION_LIFETIME_MS = 3000

const OUTAGE_NOTICE_MS = 4 * HEARTBEAT_MS

const ENDINGS: Record<SessionEnd, string> = {
  done: '',
  dismissed: ' Its coordinator had given this worker up.',
  abandoned: ' Its coordinator is gone, or out of reach.',
}

export class WorkerDaemon {
  readonly name = `${hostname()}:${process.pid}`
  private readonly workingDirectory = process.cwd()
  private readonly decisions = new Map<string, Decision & { at: number }>()
  private readonly served = new Set<string>()
  private current: { id: string; session: WorkerSession; ended: Promise<void> } | undefined
  private stopHeartbeat: (() => void) | undefined
  private isLeaving = false

  constructor(
    private readonly connection: RedisConnection,
    private readonly options: DaemonOptions,
  ) {}

  start(): void {
    const { connection } = this
    const { say } = this.options
    let isRedisDown = false
    const work = async (): Promise<void> => {
      await this.lookForRuns()
      if (isRedisDown) say('Redis is back.')
      isRedisDown = false
    }
    this.stopHeartbeat = connection.startHeartbeat(work, (outage) => {
      if (isRedisDown || outage < OUTAGE_NOTICE_MS) return
      isRedisDown = true
      say(`Redis at ${connection.maskedUrl} is out of use: ${connection.lastError}. Waiting for it.`)
    })
  }

  /** Resolves once its running attempts have ended, and their results are with the coordinator. */
  async leave(): Promise<void> {
    this.isLeaving = true
    this.stopHeartbeat?.()
    this.current?.session.leave()
    await this.current?.ended
  }

  private async lookForRuns(): Promise<void> {
    const { registry } = this.connection
    const ids = await registry.runIds()
    for (const known of [this.decisions, this.served]) {
      for (const id of known.keys()) if (!ids.includes(id)) known.delete(id)
    }
    for (const id of ids) {
      if (id === this.current?.id || this.served.has(id)) continue
      const decision = await this.decisionOn(id)
      if (!decision || this.isLeaving) continue
      if ('refusal' in decision) await registry.addRefusal(id, { worker: this.name, reason: decision.refusal })
      else if (this.current) await registry.addRefusal(id, { worker: this.name })
      else this.join(decision)
    }
  }

  /** A run is joined only on a fresh decision. */
  private async decisionOn(id: string): Promise<Decision | undefined> {
    const earlier = this.decisions.get(id)
    const at = realTime().now()
    if (earlier && at - earlier.at < DECISION_LIFETIME_MS && ('refusal' in earlier || this.current)) return earlier
    const run = await this.connection.registry.read(id)
    if (!run) return undefined
    const decision = await this.decide(run).catch((error: Error) => ({ refusal: error.message.replace(/\.$/, '') }))
    const isRepeated = earlier && 'refusal' in earlier && 'refusal' in decision && earlier.refusal === decision.refusal
    if ('refusal' in decision && !isRepeated) this.options.say(`Refused run ${short(id)}: ${decision.refusal}.`)
    this.decisions.set(id, { ...decision, at })
    return decision
  }

  private async decide(run: Announcement): Promise<Decision> {
    const { root, file } = this.options
    // The checkout may have been removed and made anew, which leaves a process in a folder that is gone.
    process.chdir(this.workingDirectory)
    if (run.version !== stafVersion()) {
      return { refusal: `it runs staf ${stafVersion()}, and the coordinator ${run.version}. Install the same on both` }
    }
    const refusal = await findCheckoutDifference(run.checkout, root, file)
    if (refusal) return { refusal }
    // Undone at once: the next run may have another environment.
    const envFiles = await applyEnvFiles(root, run.env)
    const secrets = new SecretSet(run.secretNames, () => process.env).all
    envFiles.undo()
    const missing = run.neededSecrets.find((name) => !secrets.some(([known]) => known === name))
    if (missing === undefined) return { run, secrets }
    return { refusal: `the run's vars need the secret ${missing}. Secrets are not sent, so set it on the worker` }
  }

  private join(accepted: Exclude<Decision, { refusal: string }>): void {
    const { options, name } = this
    const { id, env, threadCount, workers } = accepted.run
    const threads = options.threads ?? threadCount
    const processes = Math.max(1, options.processes ?? workers)
    const session = new WorkerSession(this.connection, { ...options, ...accepted, name, threads, processes })
    options.say(`Joined run ${short(id)} in the environment "${env}", for ${threads * processes} at a time.`)
    const ended = session.serve().then((end) => {
      if (end === 'done') this.served.add(id)
      this.current = undefined
      options.say(`Left run ${short(id)} after ${plural(session.attempts, 'attempt')}.${ENDINGS[end]}`)
    })
    this.current = { id, session, ended }
  }
}

function short(id: string): string {
  return id.slice(0, 8)
}
