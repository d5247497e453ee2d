/** The steps of staf 1.x's `runner` that come before a run. They are synchronous, as they were there. */
import { resolve } from 'node:path'
import type { Test } from '../../base/model/test'
import type { AnyClass } from '../../base/values/type-checks'
import { toTest } from '../../core/attempt/to-test'
import { exportedClasses, siteInFile } from '../../core/discover/class-sites'
import { type ClassSite, classTests } from '../../core/discover/class-tests'
import { findTestFiles, fromRoot } from '../../core/discover/test-files'
import { loaderFor } from '../../core/load/loader'
import { readSource } from '../../core/load/read-source'
import { readOutline } from '../../core/load/source/read-outline'

const sites = new WeakMap<AnyClass, ClassSite>()

export function loadClasses(testPath: string): AnyClass[] {
  const root = resolve('.')
  const paths = findTestFiles({
    root,
    file: undefined,
    name: 'runner.load',
    testPaths: [resolve(testPath)],
    ignore: [],
  })
  const classes = new Set<AnyClass>()
  for (const path of paths) {
    const exports = loaderFor(root).loadSync(path)
    const from = { path, file: fromRoot(root, path), exports, outline: readOutline(readSource(path), path) }
    for (const [type, exportName] of exportedClasses(exports)) {
      const site = classes.has(type) ? undefined : siteInFile(type, exportName, from)
      if (!site) continue
      classes.add(type)
      sites.set(type, site)
    }
  }
  return [...classes]
}

export function prepareTests(classes: readonly AnyClass[]): Test[] {
  const onError = (error: unknown): never => {
    throw error
  }
  return classes
    .flatMap((type) =>
      classTests(sites.get(type) ?? { type, file: '', name: type.name }, { env: 'default', vars: {}, onError }),
    )
    .map((definition) => toTest(definition))
}
