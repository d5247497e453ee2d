/** Playwright Test suites that run with no edit: through `-c playwright.config.ts`, or `fromPlaywright` in a config. */
import { readFileSync } from 'node:fs'
import { basename } from 'node:path'
import type { Feature } from '../../core/run/feature'
import { state } from './state'

export const playwrightTest: Feature = {
  readConfig(file, root, read) {
    state().root = root
    const source = readFileSync(file, 'utf8')
    const isStafs = basename(file).includes('staf') || /['"]staf(\/\w+)?['"]/.test(source)
    const isPlaywrights = !isStafs && (/playwright/i.test(basename(file)) || /playwright\/test['"]/.test(source))
    if (!isPlaywrights && !source.includes('fromPlaywright')) return undefined
    return import('./config').then((module) => module.readAliased(read, isPlaywrights))
  },
  configure(config, flags) {
    state().config = config
    return state().feature?.configure?.(config, flags)
  },
  joinAttempts: (config) => state().feature?.joinAttempts?.(config),
  join: (run) => state().feature?.join?.(run),
}
