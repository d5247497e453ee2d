/** The IPC between the watcher and a run: the run sends a description of its project, and gets the files to run. */

import { type CommandProcess, spawnCommand } from '../api/command-process'
import type { ProjectDescription } from './layout'

const WATCHED_RUN_VARIABLE = 'STAF_WATCHED_RUN'

/** The absolute paths of the test files to run. */
export type Assignment = string[] | 'all'

export interface RunProcess extends CommandProcess {
  /** Resolves to the exit code, or to the name of the signal that ended it. */
  ended: Promise<number | string>
}

/** Starts the command of this process again. The run loads no test file until `assign` has answered. */
export function startRun(assign: (project: ProjectDescription) => Promise<Assignment>, hasClient: boolean): RunProcess {
  const { child, signal } = spawnCommand(process.argv.slice(2), {
    execArgv: process.execArgv,
    env: { ...process.env, [WATCHED_RUN_VARIABLE]: '1' },
    output: 'inherit',
    events: hasClient ? 'inherit' : 'ignore',
    ipc: true,
  })
  const ended = new Promise<number | string>((resolve, reject) => {
    child.on('error', reject).on('exit', (code, signal) => resolve(code ?? (signal as string)))
    child.once('message', (project) => {
      // If the run has died in the meantime, its exit event reports that.
      assign(project as ProjectDescription).then((assignment) => child.send(assignment, () => {}), reject)
    })
  })
  return { child, signal, ended }
}

/** In a watched run, returns a function that asks the watcher what to run. Hides the variable and channel from tests. */
export function findWatcher(): ((project: ProjectDescription) => Promise<Assignment>) | undefined {
  const send = process.env[WATCHED_RUN_VARIABLE] ? process.send?.bind(process) : undefined
  if (!send) return undefined
  delete process.env[WATCHED_RUN_VARIABLE]
  delete process.send
  return (project) =>
    new Promise((resolve) => {
      process.once('message', (assignment) => {
        process.disconnect()
        resolve(assignment as Assignment)
      })
      send(project)
    })
}
