/** A plugin's `verdict`: it reads the finished run's JSON report, and may fail the run. */

import type { Plugin } from '../../../config/types'
import { PluginError, runError } from '../../base/errors/error-record'
import { showValue } from '../../base/values/to-json'
import type { Feature } from '../../core/run/feature'
import type { JsonReport } from '../../report/formats/json'

declare module '../../../config/types' {
  interface Plugin {
    /** Returns the problems that fail the run. */
    verdict?(report: JsonReport): readonly string[] | Promise<readonly string[]>
  }
}

/** @internal */
export const pluginVerdicts: Feature = {
  join({ config, control, isStored }) {
    const plugins = config.plugins.filter((plugin) => plugin.verdict)
    if (plugins.length === 0 || !isStored) return undefined
    return {
      async judge(record) {
        const text = JSON.stringify((await import('../../report/formats/json')).jsonReportOf(record))
        for (const plugin of plugins) {
          // Each gets a copy, so that none can change what the run or another plugin sees.
          const problems = await control.callHook('verdict', () => problemsFrom(plugin, JSON.parse(text)))
          for (const problem of problems ?? [])
            control.reportError(runError('VerdictError', `The plugin "${plugin.name}" fails the run: ${problem}`))
        }
      },
    }
  },
}

async function problemsFrom(plugin: Plugin, report: JsonReport): Promise<readonly string[]> {
  try {
    const problems: unknown = await plugin.verdict?.(report)
    if (problems === undefined) return []
    if (Array.isArray(problems) && problems.every((problem) => typeof problem === 'string')) return problems
    throw new TypeError(`it must return an array of problems as text, but it returned ${showValue(problems, 80)}.`)
  } catch (thrown) {
    throw new PluginError(plugin.name, thrown)
  }
}
