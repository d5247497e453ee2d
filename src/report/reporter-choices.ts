/** Joins the reporters of the config, the flags and the environment. */
import { resolve } from 'node:path'
import type { ReporterChoice, ReporterName } from '../base/model/reporter'

export interface ReporterFlags {
  /** From `--reporter NAME`. */
  reporters?: readonly ReporterChoice[]
  /** From `--reporter ./file.ts`. */
  reporterFiles?: readonly string[] | undefined
}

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
  ndjson: 'reports/events.ndjson',
  markdown: 'reports/report.md',
  tap: 'reports/report.tap',
}

/** The reporters of `--reporter`. Those that are files of the user's get loaded. */
export async function flaggedReporters(options: ReporterFlags, root: string): Promise<ReporterChoice[]> {
  const choices = [...(options.reporters ?? [])]
  for (const path of options.reporterFiles ?? [])
    choices.push({ name: 'custom', reporter: await (await import('./reporter-files')).loadReporter(path, root) })
  return choices
}

export function chooseReporters(
  configured: readonly ReporterChoice[],
  flagged: readonly ReporterChoice[],
  root: string,
): ReporterChoice[] {
  const withFiles = (choices: readonly ReporterChoice[], files: typeof DEFAULT_FILES): ReporterChoice[] =>
    choices.map((choice) => {
      const file = choice.name !== 'custom' && choice.file === undefined ? files[choice.name] : undefined
      return file === undefined || choice.name === 'custom' ? choice : { ...choice, file: resolve(root, file) }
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

export type FileReporter = ReporterChoice & { name: ReporterName; file: string }

export function writesFile(choice: ReporterChoice): choice is FileReporter {
  return 'file' in choice && choice.file !== undefined
}

/** Whether a reporter of the command line writes a machine-readable format to stdout. */
export function isOnStdout(choice: ReporterChoice): boolean {
  return isOnTerminal(choice) && !['console', 'dot', 'github', ...Object.keys(DEFAULT_FILES)].includes(choice.name)
}

function isOnTerminal(choice: ReporterChoice): boolean {
  return choice.name !== 'custom' && choice.file === undefined
}
