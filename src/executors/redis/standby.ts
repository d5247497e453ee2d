/** The long-lived side of `staf worker`: watches for runs, and serves one at a time. It never loads a suite's code. */
import { hostname } from 'node:os'
import { applyEnvFiles } from '../../../config/env-files'
import { readSecrets } from '../../../config/resolve'
import { realTime } from '../../model/real-time'
import { startBeat } from './beat'
import { type Announcement, Board, stafVersion } from './board'
import { findDifference } from './checkout'
import type { Connection } from './connection'
import { Seal } from './seal'
import { Shift, type ShiftEnd, type ShiftSettings } from './shift'

interface StandbySettings extends Pick<ShiftSettings, 'root' | 'file' | 'outbox' | 'say'> {
  /** Without them, each run's own settings hold. */
  threads: number | undefined
  processes: number | undefined
}

type Verdict = Pick<ShiftSettings, 'run' | 'secrets' | 'varChanges'> | { refusal: string }

/** A checkout may be brought up to date while the run waits. */
const VERDICT_LIFETIME = 3000

const OUTAGE = 2000

const ENDINGS: Record<ShiftEnd, string> = {
  done: '',
  dismissed: ' Its coordinator had given this worker up.',
  abandoned: ' Its coordinator is gone, or out of reach.',
}

export class Standby {
  readonly name = `${hostname()}:${process.pid}`
  private readonly workingDirectory = process.cwd()
  private readonly board: Board
  private readonly verdicts = new Map<string, Verdict & { at: number }>()
  private readonly served = new Set<string>()
  private current: { id: string; shift: Shift; ended: Promise<void> } | undefined
  private stopBeat: (() => void) | undefined
  private isLeaving = false

  constructor(
    private readonly connection: Connection,
    private readonly settings: StandbySettings,
  ) {
    this.board = new Board(connection.redis)
  }

  start(): void {
    const { connection } = this
    const { say } = this.settings
    let isOut = false
    const work = async (): Promise<void> => {
      await this.lookForRuns()
      if (isOut) say('Redis is back.')
      isOut = false
    }
    this.stopBeat = startBeat(connection, work, (silence) => {
      if (silence !== OUTAGE) return
      isOut = true
      say(`Redis at ${connection.shown} is out of use: ${connection.trouble}. Waiting for it.`)
    })
  }

  /** Resolves once its running attempts have ended, and their results are with the coordinator. */
  async leave(): Promise<void> {
    this.isLeaving = true
    this.stopBeat?.()
    this.current?.shift.leave()
    await this.current?.ended
  }

  private async lookForRuns(): Promise<void> {
    const ids = await this.board.runIds()
    for (const known of [this.verdicts, this.served]) {
      for (const id of known.keys()) if (!ids.includes(id)) known.delete(id)
    }
    for (const id of ids) {
      if (id === this.current?.id || this.served.has(id)) continue
      const verdict = await this.verdictOn(id)
      if (!verdict || this.isLeaving) continue
      if ('refusal' in verdict) await this.board.excuse(id, { worker: this.name, refusal: verdict.refusal })
      else if (this.current) await this.board.excuse(id, { worker: this.name })
      else this.join(verdict)
    }
  }

  /** A run is joined only on a verdict of this moment. */
  private async verdictOn(id: string): Promise<Verdict | undefined> {
    const earlier = this.verdicts.get(id)
    const at = realTime().now()
    if (earlier && at - earlier.at < VERDICT_LIFETIME && ('refusal' in earlier || this.current)) return earlier
    const run = await this.board.read(id)
    if (!run) return undefined
    const verdict = await this.judge(run).catch((error: Error) => ({ refusal: error.message.replace(/\.$/, '') }))
    const isRepeated = earlier && 'refusal' in earlier && 'refusal' in verdict && earlier.refusal === verdict.refusal
    if ('refusal' in verdict && !isRepeated) this.settings.say(`Refused run ${short(id)}: ${verdict.refusal}.`)
    this.verdicts.set(id, { ...verdict, at })
    return verdict
  }

  private async judge(run: Announcement): Promise<Verdict> {
    const { root, file } = this.settings
    // The checkout may have been removed and made anew, which leaves a process in a folder that is gone.
    process.chdir(this.workingDirectory)
    if (run.version !== stafVersion()) {
      return { refusal: `it runs staf ${stafVersion()}, and the coordinator ${run.version}. Install the same on both` }
    }
    const refusal = findDifference(run.checkout, root, file)
    if (refusal) return { refusal }
    // Taken out again at once: the next run may have another environment.
    const envFiles = await applyEnvFiles(root, run.env)
    const secrets = readSecrets(run.secretNames)
    envFiles.undo()
    const missing: string[] = []
    const varChanges = new Seal(secrets).open(run.varChanges, (name) => missing.push(name))
    if (missing.length === 0) return { run, secrets, varChanges }
    return { refusal: `the run's vars need the secret ${missing[0]}. Secrets are not sent, so set it on the worker` }
  }

  private join(accepted: Exclude<Verdict, { refusal: string }>): void {
    const { settings, name } = this
    const { id, env, threadCount, workers } = accepted.run
    const threads = settings.threads ?? threadCount
    const processes = Math.max(1, settings.processes ?? workers)
    const shift = new Shift(this.connection, { ...settings, ...accepted, name, threads, processes })
    settings.say(`Joined run ${short(id)} in the environment "${env}", for ${threads * processes} at a time.`)
    const ended = shift.serve().then((end) => {
      if (end === 'done') this.served.add(id)
      this.current = undefined
      const { attempts } = shift
      settings.say(`Left run ${short(id)} after ${attempts} ${attempts === 1 ? 'attempt' : 'attempts'}.${ENDINGS[end]}`)
    })
    this.current = { id, shift, ended }
  }
}

function short(id: string): string {
  return id.slice(0, 8)
}
