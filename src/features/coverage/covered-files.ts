/** Chooses the files to report coverage for. */
import { readdirSync, statSync } from 'node:fs'
import { join, relative, sep } from 'node:path'
import picomatch from 'picomatch'
import type { CoverageSettings } from '../../base/model/coverage-options'
import { withCaseInsensitiveNames } from '../../base/os/globs'
import { resolveOnDisk } from '../../base/os/paths'

export interface CoverageScope {
  root: string
  /** The config. */
  file: string | undefined
  testPaths: readonly string[]
  setupFiles?: readonly string[]
  coverage: CoverageSettings
}

const SOURCE = /\.([cm]?[jt]s|[jt]sx)$/
const NEVER_COUNTED = /\.d\.[cm]?ts$|(\.(test|spec|e2e|mock)|-test)\.\w+$/

/** Absolute paths, in sorted order. `testFiles` are those that hold this run's tests. */
export function coveredFiles(scope: CoverageScope, loaded: Iterable<string>, testFiles: ReadonlySet<string>): string[] {
  const { root, testPaths, coverage } = scope
  const isExcluded = matcher(root, coverage.exclude)
  const isOutsideTests = (file: string): boolean => !testPaths.some((path) => path !== root && isInside(path, file))
  const candidates =
    coverage.include.length > 0
      ? coverage.include.flatMap((glob) => filesUnder(baseOf(root, glob))).filter(matcher(root, coverage.include))
      : [...loaded].filter((file) => isInside(root, file) && isOutsideTests(file))
  const counts = (file: string): boolean =>
    SOURCE.test(file) &&
    !NEVER_COUNTED.test(file) &&
    file !== scope.file &&
    !testFiles.has(file) &&
    !scope.setupFiles?.includes(file)
  return [...new Set(candidates)]
    .filter((file) => counts(file) && !isExcluded(file) && !isInside(coverage.dir, file))
    .sort()
}

export function shownPath(root: string, file: string): string {
  return relative(root, file).replaceAll(sep, '/')
}

/** A glob that matches a folder matches all in it. */
function matcher(root: string, globs: readonly string[]): (file: string) => boolean {
  const relativeGlobs = globs.map((glob) => withCaseInsensitiveNames(glob.replace(/^\.\/|\/$/g, '')))
  const matches = picomatch(
    relativeGlobs.flatMap((glob) => (glob === '.' || glob === '' ? '**' : [glob, `${glob}/**`])),
    { dot: true },
  )
  return (file) => matches(shownPath(root, file))
}

function baseOf(root: string, glob: string): string {
  return resolveOnDisk(root, picomatch.scan(glob).base)
}

function filesUnder(path: string): string[] {
  const stats = statSync(path, { throwIfNoEntry: false })
  if (!stats?.isDirectory()) return stats ? [path] : []
  return readdirSync(path, { withFileTypes: true }).flatMap((entry) => {
    if (entry.name === 'node_modules' || entry.name.startsWith('.') || entry.isSymbolicLink()) return []
    return entry.isDirectory() ? filesUnder(join(path, entry.name)) : join(path, entry.name)
  })
}

function isInside(folder: string, file: string): boolean {
  return file === folder || file.startsWith(folder.endsWith(sep) ? folder : folder + sep)
}
