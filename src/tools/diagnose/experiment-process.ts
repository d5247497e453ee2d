/** Runs one experiment in a new process, and leaves nothing of it behind. */
import type { ChildProcess } from 'node:child_process'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import type { RunErrorRecord, RunEvent } from '../../base/model/events'
import { applyEvent, type RunRecord, startRecord } from '../../base/model/run-record'
import type { TestList } from '../../base/model/test-list'
import { endTree, killChildren } from '../../base/os/process-tree'
import { HAS_PROCESS_GROUPS } from '../../base/os/system'
import { unlessThrows } from '../../base/values/functions'
import { RECORD_ALL_VARIABLE } from '../../features/requests/request-log'
import { startCommand } from '../api/client'
import { EXPERIMENT_VARIABLE, type ExperimentSettings } from './experiment'
import { Stopped } from './experiments'

/** How long a cancelled experiment has for its teardowns. */
const TEARDOWN_TIMEOUT_MS = 10_000
const LEFTOVER_GRACE_MS = 500

export interface ExperimentResult {
  /** Missing if the run could not start. */
  record: RunRecord | undefined
  errors: RunErrorRecord[]
}

/** Throws `Stopped` if `signal` cut it short. */
export async function runExperiment(
  args: string[],
  waitsForLateErrors: boolean,
  signal: AbortSignal,
): Promise<ExperimentResult> {
  const settings: ExperimentSettings = { folder: mkdtempSync(join(tmpdir(), 'staf-experiment-')), waitsForLateErrors }
  const result: ExperimentResult = { record: undefined, errors: [] }
  const removeFolder = (): void => rmSync(settings.folder, { recursive: true, force: true, maxRetries: 3 })
  process.on('exit', removeFolder)
  try {
    await follow('run', args, settings, signal, (event) => {
      if (event.type === 'runStarted') result.record = startRecord(event.run)
      else if (event.type === 'runError') result.errors.push(event.error)
      else if (result.record) applyEvent(result.record, event)
    })
    return result
  } finally {
    process.off('exit', removeFolder)
    removeFolder()
  }
}

/** As `listTests`, but it can be stopped. */
export async function listSuite(args: string[], signal: AbortSignal): Promise<TestList> {
  let list: TestList = { tests: [], errors: [], warnings: [] }
  await follow('list', [...args, '--pass-with-no-tests'], undefined, signal, (message: RunEvent | TestList) => {
    if (!('type' in message)) list = message
    else if (message.type === 'runError') list.errors.push(message.error)
  })
  return list
}

async function follow(
  command: string,
  args: string[],
  experiment: ExperimentSettings | undefined,
  signal: AbortSignal,
  onEvent: (event: RunEvent) => void,
): Promise<void> {
  if (signal.aborted) throw new Stopped()
  const children: ChildProcess[] = []
  const env = experiment && { [EXPERIMENT_VARIABLE]: JSON.stringify(experiment), [RECORD_ALL_VARIABLE]: '1' }
  const { events, cancel, exitCode } = startCommand(
    command,
    { args, env, execArgv: process.execArgv },
    { onSpawn: (child) => children.push(child), temporaryFolder: experiment?.folder },
  )
  // A second Ctrl-C ends this process at once.
  const kill = (): void => killChildren(children)
  process.on('exit', kill)
  let timer: NodeJS.Timeout | undefined
  const stop = (): void => {
    cancel()
    timer = setTimeout(cancel, TEARDOWN_TIMEOUT_MS)
  }
  signal.addEventListener('abort', stop)
  for await (const event of events) onEvent(event)
  await exitCode
  signal.removeEventListener('abort', stop)
  clearTimeout(timer)
  process.off('exit', kill)
  const pid = children[0]?.pid
  // What a test started and did not end would meet the next experiment.
  if (pid !== undefined && hasMembers(pid)) await endTree([], LEFTOVER_GRACE_MS, pid)
  if (signal.aborted) throw new Stopped()
}

/** Windows has no groups. There, the children of Node end with it unless they were detached. */
function hasMembers(group: number): boolean {
  return HAS_PROCESS_GROUPS && unlessThrows(() => process.kill(-group, 0)) === true
}
