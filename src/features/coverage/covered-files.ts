/** Chooses the files to report coverage for. */

import { existsSync } from 'node:fs'
import picomatch from 'picomatch'
import { withCaseInsensitiveNames } from '../../base/os/globs'
import { isWithin, resolveOnDisk } from '../../base/os/paths'
import { isFolder, walk } from '../../base/os/walk'
import { fromRoot } from '../../core/discover/test-files'
import { SCRIPT } from '../../core/load/module-format'
import type { CoverageSettings } from './options'

export interface CoverageScope {
  root: string
  /** The config. */
  file: string | undefined
  testPaths: readonly string[]
  setupFiles?: readonly string[]
  coverage: CoverageSettings
}

const NEVER_COUNTED = /\.d\.[cm]?ts$|(\.(test|spec|e2e|mock)|-test)\.\w+$/

/** Absolute paths, in sorted order. `testFiles` are those that hold this run's tests. */
export function coveredFiles(scope: CoverageScope, loaded: Iterable<string>, testFiles: ReadonlySet<string>): string[] {
  const { root, testPaths, coverage } = scope
  const isExcluded = matcher(root, coverage.exclude)
  const isOutsideTests = (file: string): boolean => !testPaths.some((path) => path !== root && isWithin(file, path))
  const candidates =
    coverage.include.length > 0
      ? coverage.include.flatMap((glob) => filesUnder(root, glob)).filter(matcher(root, coverage.include))
      : [...loaded].filter((file) => isWithin(file, root) && isOutsideTests(file))
  const counts = (file: string): boolean =>
    SCRIPT.test(file) &&
    !NEVER_COUNTED.test(file) &&
    file !== scope.file &&
    !testFiles.has(file) &&
    !scope.setupFiles?.includes(file)
  return [...new Set(candidates)]
    .filter((file) => counts(file) && !isExcluded(file) && !isWithin(file, coverage.dir))
    .sort()
}

/** A glob that matches a folder matches all in it. */
function matcher(root: string, globs: readonly string[]): (file: string) => boolean {
  const relativeGlobs = globs.map((glob) => withCaseInsensitiveNames(glob.replace(/^\.\/|\/$/g, '')))
  const matches = picomatch(
    relativeGlobs.flatMap((glob) => (glob === '.' || glob === '' ? '**' : [glob, `${glob}/**`])),
    { dot: true },
  )
  return (file) => matches(fromRoot(root, file))
}

function filesUnder(root: string, glob: string): string[] {
  const base = resolveOnDisk(root, picomatch.scan(glob).base)
  if (isFolder(base)) return walk(base, { skip: (_path, entry) => entry.isSymbolicLink() }).files
  return existsSync(base) ? [base] : []
}
