/**
 * Keeps what a test file replaces through `jest` or `vi` inside that file. Jest gives each file its own globals. staf loads
 * all files into one process first, so a file's replacements are applied only while it loads or one of its attempts runs.
 */

import { syncBuiltinESMExports } from 'node:module'
import { currentAttempt } from '../../base/globals/current-attempt'
import { strictWarning } from '../../base/globals/strict-warnings'
import { memoize } from '../../base/values/functions'

interface Replacement {
  object: object
  key: PropertyKey
  /** The property as other files see it, and as this file does. */
  outside: PropertyDescriptor | undefined
  inside?: { descriptor: PropertyDescriptor | undefined }
}

export function restoreProperty(object: object, key: PropertyKey, descriptor: PropertyDescriptor | undefined): void {
  if (descriptor) Reflect.defineProperty(object, key, descriptor)
  else Reflect.deleteProperty(object, key)
}

export class FileState {
  /** Set under the config's `isolate`. Returns the function that undoes the reset. */
  resetModules: (() => () => void) | undefined
  /** Its source replaces something that the whole process shares. */
  changesProcess = false
  importsVitest = false
  private replacements: Replacement[] = []
  private readonly kept: [object: object, key: PropertyKey][] = []
  private users = 0

  /** `path` is absolute. */
  constructor(readonly path: string) {}

  /** Call it before the property is changed. */
  willReplace(object: object, key: PropertyKey): void {
    if (this.replacements.some((each) => each.object === object && each.key === key)) return
    this.replacements.push({ object, key, outside: Object.getOwnPropertyDescriptor(object, key) })
    if (this === fileStates.loading) this.changesProcess = true
    warnOfLeaks()
  }

  /** For a property that the file may change at any time, without telling. Call it while the file is active. */
  keep(object: object, key: PropertyKey): void {
    this.kept.push([object, key])
    this.willReplace(object, key)
    this.changesProcess = true
  }

  /** Returns the function that deactivates it. */
  activate(): () => void {
    if (this.users++ === 0 && this.replacements.length > 0) this.apply()
    for (const [object, key] of this.kept) this.willReplace(object, key)
    return () => {
      if (--this.users === 0 && this.replacements.length > 0) this.revert()
    }
  }

  /** It has replaced something through a helper, so that nothing told its tests to run alone. */
  get mayLeak(): boolean {
    return !this.changesProcess && this.replacements.length > 0
  }

  private apply(): void {
    for (const each of this.replacements) {
      if (!each.inside) continue
      each.outside = Object.getOwnPropertyDescriptor(each.object, each.key)
      restoreProperty(each.object, each.key, each.inside.descriptor)
    }
    syncBuiltinESMExports()
  }

  private revert(): void {
    for (const each of this.replacements) {
      each.inside = { descriptor: Object.getOwnPropertyDescriptor(each.object, each.key) }
      restoreProperty(each.object, each.key, each.outside)
    }
    this.replacements = this.replacements.filter(({ outside, inside }) => !isSame(outside, inside?.descriptor))
    syncBuiltinESMExports()
  }
}

function isSame(a: PropertyDescriptor | undefined, b: PropertyDescriptor | undefined): boolean {
  return !a === !b && Object.is(a?.value, b?.value) && a?.get === b?.get && a?.set === b?.set
}

export const fileStates = {
  /** Of the setup files, and of code that belongs to no test file. It is active whenever any other is. */
  shared: new FileState(''),
  /** By the path from the root. */
  byFile: new Map<string, FileState>(),
  loading: undefined as FileState | undefined,
  /** Serves callbacks that no test started, such as those of a server made in `beforeAll`. */
  lastActive: undefined as FileState | undefined,
  /** Called as each test file starts to load, for what a setup file asked of every file. */
  forEachFile: [] as (() => void)[],
}

export function currentFileState(): FileState {
  const file = currentAttempt()?.definition.file
  const running = file === undefined ? undefined : fileStates.byFile.get(file)
  return running ?? fileStates.loading ?? fileStates.lastActive ?? fileStates.shared
}

/** Vitest's rules differ from Jest's in places. `staf init` sets the variable, as Vitest does. */
export function followsVitest(): boolean {
  return currentFileState().importsVitest || Boolean(process.env.VITEST)
}

/** A state for each attempt that runs now. */
const active: FileState[] = []

function warnOfLeaks(): void {
  const leaking = active.find((state) => state.mayLeak && active.some((other) => other !== state))
  const [file] = (leaking && [...fileStates.byFile].find(([, state]) => state === leaking)) ?? []
  if (file === undefined) return
  const fix = 'Call jest or vi in the test file itself, so that its tests run alone.'
  strictWarning(`${file}: a helper made a spy, a stub or fake timers, which tests of other files see too. ${fix}`, file)
}

export function activate(state: FileState): () => void {
  const [deactivateShared, deactivate] = [fileStates.shared.activate(), state.activate()]
  fileStates.lastActive = state
  active.push(state)
  warnOfLeaks()
  return () => {
    active.splice(active.indexOf(state), 1)
    deactivate()
    deactivateShared()
  }
}

/** Gives each file its own value, made on first use. */
export function perFile<T>(create: () => T): (state?: FileState) => T {
  const ownValue = memoize((_state: FileState) => create())
  return (state = currentFileState()) => ownValue(state)
}
