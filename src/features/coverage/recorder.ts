/** Measures this process through V8's inspector. A session in its own thread answers at once, so all is synchronous. */

import fs from 'node:fs'
import { type Debugger, type Profiler, Session } from 'node:inspector'
import { join, sep } from 'node:path'
import { fileURLToPath } from 'node:url'
import { MEASURE_VARIABLE } from '../../base/globals/stage-timing'

import { turnOffSpeedLayer } from '../../core/load/speed/bytecode'
import { type StageTotal, totalStages } from './slowest'
import { pointAtSources, type ScriptRecording } from './source-positions'

export interface Wanted {
  coverage: boolean
  profile: boolean
}

/** Passed to a worker as JSON, in `MEASURE_VARIABLE`. */
export interface RecordingRequest extends Wanted {
  /** Each worker leaves one file here: empty when it starts, and its recording when it ends. */
  folder: string
}

export interface Recording {
  /** `main`, or `worker-PID`. */
  process: string
  scripts: ScriptRecording[]
  stages: StageTotal[]
  profile?: Profiler.Profile
}

// Saved before a test can replace it.
const { writeFileSync } = fs

export class Recorder {
  private readonly session = new Session()
  private readonly stages: ReadonlyMap<string, StageTotal>

  /** Only code that is loaded after this gets block counts. */
  constructor(readonly wanted: Wanted) {
    turnOffSpeedLayer()
    this.stages = wanted.profile ? totalStages() : new Map()
    this.session.connect()
    this.post('Profiler.enable')
    if (wanted.coverage) this.post('Profiler.startPreciseCoverage', { callCount: true, detailed: true })
    if (wanted.profile) this.post('Profiler.start')
  }

  stop(process: string): Recording {
    const { coverage, profile: profiles } = this.wanted
    const profile = profiles ? this.post<Profiler.StopReturnType>('Profiler.stop').profile : undefined
    const counted = coverage
      ? this.post<Profiler.TakePreciseCoverageReturnType>('Profiler.takePreciseCoverage').result
      : []
    // The debugger is on only now, so that it neither slows the run nor stops at a `debugger` statement.
    const mapUrls = new Map<string, string | undefined>()
    this.session.on('Debugger.scriptParsed', ({ params }) => mapUrls.set(params.scriptId, params.sourceMapURL))
    this.post('Debugger.enable')
    const scripts = counted.flatMap(({ scriptId, url, functions }) => {
      const file = mapUrls.has(scriptId) ? projectFileAt(url) : undefined
      if (!file) return []
      const { scriptSource } = this.post<Debugger.GetScriptSourceReturnType>('Debugger.getScriptSource', { scriptId })
      return [{ file, code: scriptSource, functions }]
    })
    this.session.disconnect()
    if (profile) pointAtSources(profile, mapUrls)
    return { process, scripts, stages: [...this.stages.values()], profile }
  }

  private post<Answer>(method: string, params: object = {}): Answer {
    const reply: { error?: Error | null; answer?: object } = {}
    this.session.post(method, params, (error, answer) => Object.assign(reply, { error, answer }))
    if (reply.error) throw reply.error
    return reply.answer as Answer
  }
}

/** A worker calls this before it loads the config. The processes that its tests start are not measured. */
export function recordWorker(): void {
  const request: RecordingRequest = JSON.parse(process.env[MEASURE_VARIABLE] as string)
  delete process.env[MEASURE_VARIABLE]
  const name = `worker-${process.pid}`
  const file = join(request.folder, `${name}.json`)
  writeFileSync(file, '')
  const recorder = new Recorder(request)
  process.on('exit', () => {
    // The folder is gone if the run did not wait for this worker.
    if (fs.existsSync(file)) writeFileSync(file, JSON.stringify(recorder.stop(name)))
  })
}

/** `lost` counts the workers that were killed before they could save theirs. */
export function readRecordings(folder: string): { recordings: Recording[]; lost: number } {
  const names = fs.readdirSync(folder)
  const recordings = names.flatMap((name): Recording[] => {
    try {
      return [JSON.parse(fs.readFileSync(join(folder, name), 'utf8'))]
    } catch {
      return []
    }
  })
  return { recordings, lost: names.length - recordings.length }
}

/** Undefined for Node's code, installed packages and staf itself. */
function projectFileAt(url: string): string | undefined {
  if (!url.startsWith('file:///')) return undefined
  const file = fileURLToPath(url)
  return file.includes(`${sep}node_modules${sep}`) || file.startsWith(__dirname + sep) ? undefined : file
}
