/** Remembers which report files a config names, so that they can be replaced when that config no longer loads. */

import { readFileSync, writeFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { DEFAULT_ENV } from '../../config/environment'
import type { ResolvedConfig } from '../../config/resolve'
import { REPORTER_NAMES, type ReporterChoice, type ReporterName } from '../base/model/reporter'
import { unlessThrows } from '../base/values/functions'
import { fromRoot } from '../core/discover/test-files'
import { ensureStateDir, stateDir } from '../core/journal/state-dir'
import { chooseReporters, writesFile } from './reporter-choices'

type ConfigLocation = Pick<ResolvedConfig, 'root' | 'file' | 'env'>
/** By config file and environment. Paths are relative to the root. */
type RememberedReports = Record<string, { name: ReporterName; file: string; strict?: boolean }[]>

export function rememberReports(config: ResolvedConfig): void {
  const { root } = config
  const own = config.reporters.length
  const files = chooseReporters(config.reporters, [], root).slice(0, own).filter(writesFile)
  const reports = files.map((choice) => ({ ...choice, file: fromRoot(root, choice.file) }))
  const stored = read(root)
  const key = configKey({ ...config, env: [config.env, ...config.layerFlags.with].join('+') })
  if (JSON.stringify(stored[key] ?? []) === JSON.stringify(reports)) return
  try {
    ensureStateDir(root)
    writeFileSync(storeFile(root), JSON.stringify({ ...stored, [key]: reports }))
  } catch {
    // The run warns that .staf/ cannot be written when it opens its journal.
  }
}

export function rememberedReports(place: ConfigLocation): ReporterChoice[] {
  const stored = read(place.root)
  const reports = stored[configKey(place)] ?? (place.env === DEFAULT_ENV ? [] : ofOtherEnvironments(stored, place))
  const known = [reports].flat().filter((each) => REPORTER_NAMES.includes(each?.name))
  return known.map((choice) => ({ ...choice, file: resolve(place.root, String(choice.file)) }))
}

/** For an environment that has never loaded, such as a misspelled one. A file that is named after its environment is left alone. */
function ofOtherEnvironments(stored: RememberedReports, place: ConfigLocation): RememberedReports[string] {
  const prefix = configKey({ ...place, env: '' })
  const others = Object.entries(stored).filter(([key]) => key.startsWith(prefix))
  const shared = others.flatMap(([key, reports]) =>
    [reports].flat().filter((each) => !String(each?.file).includes(key.slice(prefix.length))),
  )
  return [...new Map(shared.map((each) => [each?.file, each])).values()]
}

function configKey({ root, file, env }: ConfigLocation): string {
  return `${file ? fromRoot(root, file) : ''} ${env}`
}

function storeFile(root: string): string {
  return join(stateDir(root), 'reports.json')
}

function read(root: string): RememberedReports {
  return Object(unlessThrows(() => JSON.parse(readFileSync(storeFile(root), 'utf8'))))
}
