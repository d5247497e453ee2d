/** Joins the reporters of the config, the flags and the environment. */
import { resolve } from 'node:path'
import type { ReporterChoice, ReporterName } from '../model/reporter'

/** For the reporters that are of no use on a terminal. */
const DEFAULT_FILES: Partial<Record<ReporterName, string>> = {
  html: 'reports/report.html',
  allure: 'reports/allure-results',
  journal: 'reports/journal.ndjson',
}

/** Beside a reporter for people, these go to a file when the config names none. */
const FILES_BESIDE_CONSOLE: typeof DEFAULT_FILES = {
  ...DEFAULT_FILES,
  junit: 'reports/junit.xml',
  json: 'reports/report.json',
  tap: 'reports/report.tap',
}

export function chooseReporters(
  configured: readonly ReporterChoice[],
  flagged: readonly ReporterChoice[],
  root: string,
): ReporterChoice[] {
  const withFiles = (choices: readonly ReporterChoice[], files: typeof DEFAULT_FILES): ReporterChoice[] =>
    choices.map((choice) => {
      const file = choice.name !== 'custom' && choice.file === undefined ? files[choice.name] : undefined
      return file === undefined || choice.name === 'custom' ? choice : { name: choice.name, file: resolve(root, file) }
    })
  const hasConsole = configured.some((choice) => isOnTerminal(choice) && ['console', 'dot'].includes(choice.name))
  const own = withFiles(configured, hasConsole ? FILES_BESIDE_CONSOLE : DEFAULT_FILES)
  const added = withFiles(flagged, DEFAULT_FILES)
  const choices = [...(added.some(isOnTerminal) ? own.filter((choice) => !isOnTerminal(choice)) : own), ...added]
  const { STAF_JUNIT_FILE, GITHUB_ACTIONS } = process.env
  if (STAF_JUNIT_FILE) choices.push({ name: 'junit', file: resolve(STAF_JUNIT_FILE) })
  if (GITHUB_ACTIONS === 'true') choices.push({ name: 'github' })
  return choices
}

function isOnTerminal(choice: ReporterChoice): boolean {
  return choice.name !== 'custom' && choice.file === undefined
}
