/** What one process measured, and how a worker hands that to the main process. */
import { readdirSync, readFileSync } from 'node:fs'
import type { Profiler } from 'node:inspector'
import { join } from 'node:path'

export interface Wanted {
  coverage: boolean
  profile: boolean
}

/** Passed to a worker as JSON, in `MEASURE_VARIABLE`. */
export interface RecordingRequest extends Wanted {
  /** Each worker leaves one file here: empty when it starts, and its recording when it ends. */
  folder: string
}

/** One compiled copy of a file. */
export interface ScriptRecording {
  file: string
  /** The code that V8 ran, to which the offsets in `functions` refer. */
  code: string
  functions: Profiler.FunctionCoverage[]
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

/** `lost` counts the workers that were killed before they could save theirs. */
export function readRecordings(folder: string): { recordings: Recording[]; lost: number } {
  const names = readdirSync(folder)
  const recordings = names.flatMap((name): Recording[] => {
    try {
      return [JSON.parse(readFileSync(join(folder, name), 'utf8'))]
    } catch {
      return []
    }
  })
  return { recordings, lost: names.length - recordings.length }
}
