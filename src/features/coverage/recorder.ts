/** Measures this process through V8's inspector. A session in its own thread answers at once, so all is synchronous. */

import { type Debugger, type Profiler, Session } from 'node:inspector'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { MEASURE_VARIABLE, stageTiming } from '../../base/globals/stage-timing'
import { existsSync, writeFileSync } from '../../base/os/real-fs'
import { isInstalled } from '../../core/load/module-format'
import { turnOffSpeedLayer } from '../../core/load/speed/bytecode'
import { pointAtSources, type ScriptRecording } from './source-positions'

export interface Wanted {
  coverage: boolean
  profile: boolean
}

export interface StageTotal {
  kind: 'hook' | 'fixture'
  name: string
  calls: number
  total: number
  longest: number
}

export interface Recording {
  /** `main`, or `worker-PID`. */
  process: string
  scripts: ScriptRecording[]
  stages: StageTotal[]
  profile?: Profiler.Profile
}

export type RecordingReporter = (recordings: Recording[], print: (lines: string[]) => void) => unknown

/** Only code that is loaded after this gets block counts. The returned function stops it. */
export function startRecording(wanted: Wanted): (process: string) => Recording {
  const session = new Session()
  const post = <Answer>(method: string, params: object = {}): Answer => {
    const reply: { error?: Error | null; answer?: object } = {}
    session.post(method, params, (error, answer) => Object.assign(reply, { error, answer }))
    if (reply.error) throw reply.error
    return reply.answer as Answer
  }
  turnOffSpeedLayer()
  const stages = wanted.profile ? totalStages() : new Map()
  session.connect()
  post('Profiler.enable')
  if (wanted.coverage) post('Profiler.startPreciseCoverage', { callCount: true, detailed: true })
  if (wanted.profile) post('Profiler.start')
  return (process) => {
    const profile = wanted.profile ? post<Profiler.StopReturnType>('Profiler.stop').profile : undefined
    const taken = wanted.coverage
      ? post<Profiler.TakePreciseCoverageReturnType>('Profiler.takePreciseCoverage').result
      : []
    // The debugger is on only now, so that it neither slows the run nor stops at a `debugger` statement.
    const mapUrls = new Map<string, string | undefined>()
    session.on('Debugger.scriptParsed', ({ params }) => mapUrls.set(params.scriptId, params.sourceMapURL))
    post('Debugger.enable')
    const scripts = taken.flatMap(({ scriptId, url, functions }) => {
      const file = mapUrls.has(scriptId) && url.startsWith('file:///') && fileURLToPath(url)
      if (!file || isInstalled(file)) return []
      const { scriptSource } = post<Debugger.GetScriptSourceReturnType>('Debugger.getScriptSource', { scriptId })
      return [{ file, code: scriptSource, functions }]
    })
    session.disconnect()
    if (profile) pointAtSources(profile, mapUrls)
    return { process, scripts, stages: [...stages.values()], profile }
  }
}

/** A worker calls this before it loads the config. The processes that its tests start are not measured. */
export function recordWorker(): void {
  const request: Wanted & { folder: string } = JSON.parse(process.env[MEASURE_VARIABLE] as string)
  delete process.env[MEASURE_VARIABLE]
  const name = `worker-${process.pid}`
  const file = join(request.folder, `${name}.json`)
  // It stays empty if the worker is killed.
  writeFileSync(file, '')
  const stop = startRecording(request)
  process.on('exit', () => {
    // The folder is gone if the run did not wait for this worker.
    if (existsSync(file)) writeFileSync(file, JSON.stringify(stop(name)))
  })
}

/** Starts timing hooks and fixtures. The returned map is updated as they run. */
function totalStages(): ReadonlyMap<string, StageTotal> {
  const totals = new Map<string, StageTotal>()
  stageTiming.listener = ({ phase, label }, { file, className }, duration) => {
    if (phase === 'body') return
    const kind = ['fixture', 'teardown', 'provide'].includes(phase) ? 'fixture' : 'hook'
    const isShared = kind === 'fixture' || label.startsWith("the config's")
    const owner = phase.endsWith('All') || !className ? '' : ` of ${className}`
    const name = isShared ? label : `${label}${owner} (${file})`
    addStage(totals, { kind, name, calls: 1, total: duration, longest: duration })
  }
  return totals
}

export function addStage(totals: Map<string, StageTotal>, more: StageTotal): void {
  const { calls = 0, total = 0, longest = 0 } = totals.get(more.name) ?? {}
  const sums = { calls: calls + more.calls, total: total + more.total, longest: Math.max(longest, more.longest) }
  totals.set(more.name, { ...more, ...sums })
}
