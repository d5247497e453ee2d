/** Measures this process through V8's inspector. A session in its own thread answers at once, so all is synchronous. */

import fs from 'node:fs'
import { type Debugger, type Profiler, Session } from 'node:inspector'
import { join, sep } from 'node:path'
import { fileURLToPath } from 'node:url'
import { switchBytecodeOff } from '../load/bytecode'
import { ORDER_VARIABLE } from '../model/measuring'
import type { Recording, StageTotal, Wanted, WorkerOrder } from './recording'
import { totalStages } from './slowest'
import { pointAtSources } from './source-positions'

// Saved before a test can replace it.
const { writeFileSync } = fs

export class Recorder {
  private readonly session = new Session()
  private readonly stages: ReadonlyMap<string, StageTotal>

  /** Only code that is loaded after this gets block counts. */
  constructor(readonly wanted: Wanted) {
    switchBytecodeOff()
    this.stages = wanted.profile ? totalStages() : new Map()
    this.session.connect()
    this.ask('Profiler.enable')
    if (wanted.coverage) this.ask('Profiler.startPreciseCoverage', { callCount: true, detailed: true })
    if (wanted.profile) this.ask('Profiler.start')
  }

  stop(process: string): Recording {
    const { coverage, profile: profiles } = this.wanted
    const profile = profiles ? this.ask<Profiler.StopReturnType>('Profiler.stop').profile : undefined
    const counted = coverage
      ? this.ask<Profiler.TakePreciseCoverageReturnType>('Profiler.takePreciseCoverage').result
      : []
    // The debugger is on only now, so that it neither slows the run nor meets a `debugger` statement.
    const mapUrls = new Map<string, string | undefined>()
    this.session.on('Debugger.scriptParsed', ({ params }) => mapUrls.set(params.scriptId, params.sourceMapURL))
    this.ask('Debugger.enable')
    const scripts = counted.flatMap(({ scriptId, url, functions }) => {
      const file = mapUrls.has(scriptId) ? ownFileAt(url) : undefined
      if (!file) return []
      const { scriptSource } = this.ask<Debugger.GetScriptSourceReturnType>('Debugger.getScriptSource', { scriptId })
      return [{ file, code: scriptSource, functions }]
    })
    this.session.disconnect()
    if (profile) pointAtSources(profile, mapUrls)
    return { process, scripts, stages: [...this.stages.values()], profile }
  }

  private ask<Answer>(method: string, params: object = {}): Answer {
    const reply: { error?: Error | null; answer?: object } = {}
    this.session.post(method, params, (error, answer) => Object.assign(reply, { error, answer }))
    if (reply.error) throw reply.error
    return reply.answer as Answer
  }
}

/** A worker calls this before it loads the config. The processes that its tests start are not measured. */
export function recordWorker(): void {
  const order: WorkerOrder = JSON.parse(process.env[ORDER_VARIABLE] as string)
  delete process.env[ORDER_VARIABLE]
  const name = `worker-${process.pid}`
  const file = join(order.folder, `${name}.json`)
  writeFileSync(file, '')
  const recorder = new Recorder(order)
  process.on('exit', () => {
    // The folder is gone if the run did not wait for this worker.
    if (fs.existsSync(file)) writeFileSync(file, JSON.stringify(recorder.stop(name)))
  })
}

/** Nothing for Node's code, installed packages and staf itself. */
function ownFileAt(url: string): string | undefined {
  if (!url.startsWith('file:///')) return undefined
  const file = fileURLToPath(url)
  return file.includes(`${sep}node_modules${sep}`) || file.startsWith(__dirname + sep) ? undefined : file
}
