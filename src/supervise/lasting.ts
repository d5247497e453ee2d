/** Inspects and stops a detached or daemon service from any process. */
import { SUPERVISOR_PATIENCE } from './connection'
import type { Strategy } from './options'
import { type Identity, isRunning, signalProcess } from './process-table'
import { endTree, whenEnded } from './process-tree'
import { isStopRequested, latestClaim, type Place, requestStop } from './state-files'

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

const livePid = (identity: Identity | undefined): number | undefined =>
  isRunning(identity) ? identity?.pid : undefined

export function readStatus(place: Place): ServiceStatus {
  const { generation, state } = latestClaim(place)
  if (!state) return { state: 'stopped', restarts: 0 }
  const { strategy, restarts, reason, phase } = state
  const pid = state.tree.map(livePid).find(Boolean)
  const [supervisorPid, guardianPid] = [livePid(state.supervisor), livePid(state.guardian)]
  const facts = { strategy, pid, supervisorPid, guardianPid, restarts, reason }
  if (supervisorPid || phase === 'failed') return { state: phase, ...facts }
  if (guardianPid && phase !== 'stopped' && !isStopRequested(place, generation))
    return { state: 'restarting', ...facts }
  return { state: pid ? 'unsupervised' : 'stopped', ...facts }
}

/** Ends the service, its supervisor and its guardian. Resolves to whether any of them ran. */
export async function stopLasting(place: Place): Promise<boolean> {
  // A revival may slip in before the request is seen, so look again until nothing runs.
  for (let round = 0; round < 5; round++) {
    const { generation, state } = latestClaim(place)
    if (!state || ![state.supervisor, state.guardian, ...state.tree].some(isRunning)) return round > 0
    requestStop(place, generation)
    signalProcess(state.guardian, 'SIGKILL')
    signalProcess(state.supervisor, 'SIGTERM')
    signalProcess(state.supervisor, 'SIGCONT')
    if (!(await whenEnded([state.supervisor], state.stopTimeout + SUPERVISOR_PATIENCE))) {
      signalProcess(state.supervisor, 'SIGKILL')
    }
    await endTree(state.tree, state.stopTimeout)
    await whenEnded([state.supervisor, state.guardian], SUPERVISOR_PATIENCE)
  }
  throw new Error(`Service "${place.name}" could not be stopped. Does it run as another user?`)
}
