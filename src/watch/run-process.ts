/** Both ends of the one exchange between the watcher and a run: the run tells of its project, and learns what to run. */
import { type ChildProcess, spawn } from 'node:child_process'

const MARK = 'STAF_WATCHED_RUN'

/** The absolute paths of the test files to run. */
export type Assignment = string[] | 'all'

export interface RunProcess {
  child: ChildProcess
  /** Resolves to the exit code, or to the name of the signal that ended it. */
  ended: Promise<number | string>
}

/** Starts the command of this process again. The run loads no test file until `assign` has answered. */
export function startRun<Project>(assign: (project: Project) => Promise<Assignment>): RunProcess {
  const child = spawn(process.execPath, [...process.execArgv, ...process.argv.slice(1)], {
    env: { ...process.env, [MARK]: '1' },
    stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
  })
  const ended = new Promise<number | string>((resolve, reject) => {
    child.on('error', reject).on('exit', (code, signal) => resolve(code ?? (signal as string)))
    child.once('message', (project) => {
      // If the run has died in the meantime, its exit tells of that.
      assign(project as Project).then((assignment) => child.send(assignment, () => {}), reject)
    })
  })
  return { child, ended }
}

/** In a run that a watcher started, gives the way to ask it. The suite's own code sees neither the mark nor the channel. */
export function findWatcher<Project extends object>(): ((project: Project) => Promise<Assignment>) | undefined {
  const send = process.env[MARK] ? process.send?.bind(process) : undefined
  if (!send) return undefined
  delete process.env[MARK]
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
