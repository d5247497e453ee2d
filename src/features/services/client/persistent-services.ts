/** Inspects a service, and stops a detached or daemon one, from any process. */
import { isRunning, type ProcessIdentity, signalProcess } from '../../../base/os/process-table'
import { endTree, whenEnded } from '../../../base/os/process-tree'
import type { Strategy } from '../options'
import type { AttachedState, ServiceRef } from '../state-files'
import { attachedStates, isStopRequested, latestClaim, requestStop } from '../state-files'
import { SUPERVISOR_TIMEOUT_MS } from './service-client'

export interface ServiceStatus {
  /** `unsupervised`: the service still runs, but its supervisor has died. `failed`: its supervisor gave up. */
  state: 'starting' | 'running' | 'restarting' | 'unsupervised' | 'failed' | 'stopped'
  strategy?: Strategy
  pid?: number
  supervisorPid?: number
  guardianPid?: number
  restarts: number
  /** Why the service last went down. */
  reason?: string
}

const livePid = (identity: ProcessIdentity | undefined): number | undefined =>
  isRunning(identity) ? identity?.pid : undefined

export function readStatus(service: ServiceRef): ServiceStatus {
  const states = attachedStates(service)
  // A test asks about the service of its own run, from the main process or from a worker.
  const own = states.find(({ launcherPid }) => launcherPid === process.pid || launcherPid === process.ppid)
  const persistent = own ? undefined : persistentStatus(service)
  const attached = own ?? states[0]
  if (persistent && (!attached || persistent.supervisorPid || persistent.pid)) return persistent
  const { phase, tree, supervisor, restarts, reason } = attached as AttachedState
  const pid = tree.map(livePid).find(Boolean)
  return { state: phase, strategy: 'attached', pid, supervisorPid: supervisor.pid, restarts, reason }
}

function persistentStatus(service: ServiceRef): ServiceStatus {
  const { generation, state } = latestClaim(service)
  if (!state) return { state: 'stopped', restarts: 0 }
  const { strategy, restarts, reason, phase } = state
  const pid = state.tree.map(livePid).find(Boolean)
  const [supervisorPid, guardianPid] = [livePid(state.supervisor), livePid(state.guardian)]
  const details = { strategy, pid, supervisorPid, guardianPid, restarts, reason }
  if (supervisorPid || phase === 'failed') return { state: phase, ...details }
  if (guardianPid && phase !== 'stopped' && !isStopRequested(service, generation))
    return { state: 'restarting', ...details }
  return { state: pid ? 'unsupervised' : 'stopped', ...details }
}

/** Ends the service, its supervisor and its guardian. Resolves to whether any of them ran. */
export async function stopPersistent(service: ServiceRef): Promise<boolean> {
  // The guardian may start a new supervisor before it sees the request, so repeat until nothing runs.
  for (let round = 0; round < 5; round++) {
    const { generation, state } = latestClaim(service)
    if (!state || ![state.supervisor, state.guardian, ...state.tree].some(isRunning)) return round > 0
    requestStop(service, generation)
    signalProcess(state.guardian, 'SIGKILL')
    // Windows has no such signal. There the supervisor finds the request within a second.
    signalProcess(state.supervisor, 'SIGTERM')
    signalProcess(state.supervisor, 'SIGCONT')
    if (!(await whenEnded([state.supervisor], state.stopTimeout + SUPERVISOR_TIMEOUT_MS))) {
      signalProcess(state.supervisor, 'SIGKILL')
    }
    await endTree(state.tree, state.stopTimeout)
    await whenEnded([state.supervisor, state.guardian], SUPERVISOR_TIMEOUT_MS)
  }
  throw new Error(`Service "${service.name}" could not be stopped. Does it run as another user?`)
}
