/**
 * Records, in `.staf/services`, which supervisor has a service. Each supervisor writes NAME.N.json, and the highest N
 * counts. Only one of two rivals can create the next N, so no lock is needed that a crash could leave behind.
 */
import { existsSync, linkSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs'
import path from 'node:path'
import type { Strategy } from './options'
import { type Identity, isRunning } from './process-table'

export const STATE_VERSION = 1

export interface Place {
  root: string
  name: string
}

export interface State {
  version: number
  strategy: Strategy
  phase: 'starting' | 'running' | 'restarting' | 'stopped' | 'failed'
  supervisor: Identity
  guardian?: Identity
  /** The service's own process comes first. */
  tree: Identity[]
  /** Where the supervisor listens on loopback, and what a run must say to join. */
  port: number
  token: string
  stopTimeout: number
  restarts: number
  /** Why the service last went down. */
  reason?: string
}

interface Claim {
  generation: number
  /** Missing when there is no file, or a damaged one. */
  state?: State
}

const folderOf = (root: string): string => path.join(root, '.staf', 'services')

function fileOf({ root, name }: Place, ending: string): string {
  const safe = encodeURIComponent(name).replace(/[.*]/g, (mark) => `%${mark.charCodeAt(0).toString(16)}`)
  return path.join(folderOf(root), `${safe}.${ending}`)
}

export const logFile = (place: Place): string => fileOf(place, 'log')

export function ensureFolder(root: string): void {
  mkdirSync(folderOf(root), { recursive: true })
  const ignore = path.join(root, '.staf', '.gitignore')
  if (!existsSync(ignore)) writeFileSync(ignore, '*\n')
}

function listClaims(root: string): { name: string; generation: number }[] {
  try {
    return readdirSync(folderOf(root)).flatMap((file) => {
      const match = /^([^.]*)\.(\d+)\.json$/.exec(file)
      return match ? [{ name: decodeURIComponent(match[1] as string), generation: Number(match[2]) }] : []
    })
  } catch {
    return []
  }
}

export const recordedNames = (root: string): string[] => [...new Set(listClaims(root).map(({ name }) => name))]

function generations({ root, name }: Place): number[] {
  return listClaims(root).flatMap((claim) => (claim.name === name ? [claim.generation] : []))
}

export function latestClaim(place: Place): Claim {
  const generation = Math.max(0, ...generations(place))
  const file = fileOf(place, `${generation}.json`)
  let state: State | undefined
  try {
    state = JSON.parse(readFileSync(file, 'utf8'))
  } catch {
    // A successor may have removed the file just now.
    return generations(place).some((later) => later > generation) ? latestClaim(place) : { generation }
  }
  if (state && state.version > STATE_VERSION) {
    throw new Error(`${file} was written by a newer staf (format ${state.version}). Stop the service with that one.`)
  }
  return state?.supervisor && Array.isArray(state.tree) ? { generation, state } : { generation }
}

/** Makes `state` the successor of `previous`. False if a live supervisor has the service, or a rival was quicker. */
export function claimAfter(place: Place, previous: Claim, state: State): boolean {
  if (isRunning(previous.state?.supervisor)) return false
  ensureFolder(place.root)
  const generation = previous.generation + 1
  try {
    publish(place, generation, state, linkSync)
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EEXIST') return false
    throw error
  }
  const all = generations(place)
  if (all.some((other) => other > generation)) return false
  for (const old of all.filter((other) => other < generation)) {
    for (const ending of ['json', 'stop']) rmSync(fileOf(place, `${old}.${ending}`), { force: true })
  }
  return true
}

export function saveState(place: Place, generation: number, state: State): void {
  publish(place, generation, state, renameSync)
}

function publish(place: Place, generation: number, state: State, move: (from: string, to: string) => void): void {
  const draft = fileOf(place, `${process.pid}.draft`)
  try {
    writeFileSync(draft, JSON.stringify(state), { mode: 0o600 })
    move(draft, fileOf(place, `${generation}.json`))
  } finally {
    rmSync(draft, { force: true })
  }
}

/** Marks the end of this supervisor as wanted, so that nothing revives it. */
export function requestStop(place: Place, generation: number): void {
  writeFileSync(fileOf(place, `${generation}.stop`), '')
}

/** Removing the state counts as a request, since nobody could find the service again. */
export function isStopRequested(place: Place, generation: number): boolean {
  return existsSync(fileOf(place, `${generation}.stop`)) || !existsSync(fileOf(place, `${generation}.json`))
}
