/** Finds the optional c8, and writes coverage reports with the Istanbul libraries that it depends on. */
import { rmSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import type { CoverageMap, FileCoverageData } from 'istanbul-lib-coverage'
import { UsageError } from '../../base/errors/usage-error'
import { checkPeerVersion } from '../../core/load/packages'
import type { CoverageFormat, CoverageSettings } from './options'

/** Istanbul's name for each writer, and the file or folder that it makes. */
const WRITERS: Record<CoverageFormat, Record<string, string>> = {
  lcov: { lcovonly: 'lcov.info' },
  json: { json: 'coverage-final.json', 'json-summary': 'coverage-summary.json' },
  html: { html: 'lcov-report' },
  cobertura: { cobertura: 'cobertura-coverage.xml' },
}

export class Istanbul {
  private readonly require: NodeJS.Require

  /** Throws a `UsageError` if c8 is not installed. */
  constructor(
    private readonly root: string,
    private readonly settings: CoverageSettings,
  ) {
    let manifest: string
    try {
      manifest = require.resolve('c8/package.json', { paths: [root, __dirname] })
    } catch {
      throw new UsageError('--coverage needs the package c8, which is not installed. Run: npm install --save-dev c8')
    }
    checkPeerVersion('c8', '--coverage', manifest)
    this.require = createRequire(manifest)
  }

  /** Removes the last run's reports, so that a run that crashes does not seem to have written them. */
  removeStale(): void {
    const { dir, formats } = this.settings
    for (const name of formats.flatMap((format) => Object.values(WRITERS[format]))) {
      rmSync(join(dir, name), { recursive: true, force: true })
    }
  }

  mapOf(files: readonly FileCoverageData[]): CoverageMap {
    const map: CoverageMap = this.require('istanbul-lib-coverage').createCoverageMap()
    for (const file of files) map.addFileCoverage(file)
    return map
  }

  write(coverageMap: CoverageMap): void {
    const { dir, formats } = this.settings
    const context = this.require('istanbul-lib-report').createContext({ dir, coverageMap })
    for (const [writer, name] of formats.flatMap((format) => Object.entries(WRITERS[format]))) {
      const options = { projectRoot: this.root, file: name, subdir: name }
      this.require('istanbul-reports').create(writer, options).execute(context)
    }
  }
}
