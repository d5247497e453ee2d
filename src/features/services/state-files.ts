/**
 * Records, in `.staf/services`, which supervisor has a service. Each supervisor writes NAME.N.json, and the highest N
 * counts. Only one of two competing supervisors can create the next N, so no lock is needed that a crash could leave behind.
 */
import { existsSync, linkSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import path from 'node:path'
import { renameFile } from '../../base/os/busy-files'
import { isRunning, type ProcessIdentity } from '../../base/os/process-table'
import { entriesOf } from '../../base/os/walk'
import { ensureStateDir } from '../../core/journal/state-dir'
import type { Strategy } from './options'

export const STATE_VERSION = 1

/** Identifies a service: its name within a project root. */
export interface ServiceRef {
  root: string
  name: string
}

export interface ServiceState {
  version: number
  strategy: Strategy
  phase: 'starting' | 'running' | 'restarting' | 'stopped' | 'failed'
  supervisor: ProcessIdentity
  guardian?: ProcessIdentity
  /** The service's own process comes first. */
  tree: ProcessIdentity[]
  /** Where the supervisor listens on loopback, and the token that a run must send to join. */
  port: number
  token: string
  stopTimeout: number
  restarts: number
  /** Why the service last went down. */
  reason?: string
}

export interface AttachedState extends Pick<ServiceState, 'phase' | 'supervisor' | 'tree' | 'restarts' | 'reason'> {
  /** The process that started it. */
  launcherPid: number
}

interface Claim {
  generation: number
  /** Missing when there is no file, or a damaged one. */
  state?: ServiceState
}

const servicesFolder = (root: string): string => path.join(root, '.staf', 'services')

function serviceFile({ root, name }: ServiceRef, extension: string): string {
  const safe = encodeURIComponent(name).replace(/[.*]/g, (char) => `%${char.charCodeAt(0).toString(16)}`)
  return path.join(servicesFolder(root), `${safe}.${extension}`)
}

export const logFile = (service: ServiceRef): string => serviceFile(service, 'log')

export function ensureFolder(root: string): void {
  ensureStateDir(root)
  mkdirSync(servicesFolder(root), { recursive: true })
}

const filesIn = (root: string): string[] => entriesOf(servicesFolder(root)).map(({ name }) => name)

function listClaims(root: string): { name: string; generation: number }[] {
  return filesIn(root).flatMap((file) => {
    const match = /^([^.]*)\.(\d+)\.json$/.exec(file)
    return match ? [{ name: decodeURIComponent(match[1] as string), generation: Number(match[2]) }] : []
  })
}

export const recordedNames = (root: string): string[] => [...new Set(listClaims(root).map(({ name }) => name))]

function generations({ root, name }: ServiceRef): number[] {
  return listClaims(root).flatMap((claim) => (claim.name === name ? [claim.generation] : []))
}

export function latestClaim(service: ServiceRef): Claim {
  const generation = Math.max(0, ...generations(service))
  const file = serviceFile(service, `${generation}.json`)
  let state: ServiceState | undefined
  try {
    state = JSON.parse(readFileSync(file, 'utf8'))
  } catch {
    // A successor may have removed the file just now.
    return generations(service).some((later) => later > generation) ? latestClaim(service) : { generation }
  }
  if (state && state.version > STATE_VERSION) {
    throw new Error(`${file} was written by a newer staf (format ${state.version}). Stop the service with that one.`)
  }
  return state?.supervisor && Array.isArray(state.tree) ? { generation, state } : { generation }
}

/** Makes `state` the successor of `previous`. False if a live supervisor has the service, or another claimed it first. */
export function claimAfter(service: ServiceRef, previous: Claim, state: ServiceState): boolean {
  if (isRunning(previous.state?.supervisor)) return false
  ensureFolder(service.root)
  const generation = previous.generation + 1
  try {
    writeAtomically(service, serviceFile(service, `${generation}.json`), state, linkSync)
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EEXIST') return false
    throw error
  }
  const all = generations(service)
  if (all.some((other) => other > generation)) return false
  for (const old of all.filter((other) => other < generation)) {
    for (const extension of ['json', 'stop']) rmSync(serviceFile(service, `${old}.${extension}`), { force: true })
  }
  return true
}

export function saveState(service: ServiceRef, generation: number, state: ServiceState): void {
  writeAtomically(service, serviceFile(service, `${generation}.json`), state)
}

function writeAtomically(service: ServiceRef, file: string, state: object, move = renameFile): void {
  const draft = serviceFile(service, `${process.pid}.draft`)
  try {
    writeFileSync(draft, JSON.stringify(state), { mode: 0o600 })
    move(draft, file)
  } finally {
    rmSync(draft, { force: true })
  }
}

/** Asks this supervisor to stop, and keeps its guardian from reviving it. */
export function requestStop(service: ServiceRef, generation: number): void {
  writeFileSync(serviceFile(service, `${generation}.stop`), '')
}

/** Removing the state counts as a request, since nobody could find the service again. */
export function isStopRequested(service: ServiceRef, generation: number): boolean {
  const exists = (extension: string): boolean => existsSync(serviceFile(service, `${generation}.${extension}`))
  return exists('stop') || !exists('json')
}

/** Runs may each have an attached service of one name, so each supervisor writes a file of its own and removes it. */
export function saveAttachedState(service: ServiceRef, state: AttachedState | undefined): void {
  const file = serviceFile(service, `${process.pid}.attached`)
  if (state) {
    ensureFolder(service.root)
    writeAtomically(service, file, state)
  } else rmSync(file, { force: true })
}

/** The states of the attached services of this name whose supervisors are alive. The files of those that were killed are removed. */
export function attachedStates(service: ServiceRef): AttachedState[] {
  const prefix = serviceFile(service, '')
  const files = filesIn(service.root).map((name) => path.join(servicesFolder(service.root), name))
  return files.flatMap((file) => {
    if (!file.startsWith(prefix) || !file.endsWith('.attached')) return []
    try {
      const state: AttachedState = JSON.parse(readFileSync(file, 'utf8'))
      if (isRunning(state.supervisor)) return [state]
      rmSync(file, { force: true })
    } catch {
      // Its supervisor has just removed it.
    }
    return []
  })
}
