/** Decides where each chosen reporter writes, and refuses two that would write to the same file or stream. */

import { UsageError } from '../../base/errors/usage-error'
import type { Reporter, ReporterChoice, ReporterName } from '../../base/model/reporter'

export interface Destinations {
  files: { name: ReporterName; file: string; strict?: boolean | undefined }[]
  custom: Reporter[]
  /** In the order in which they write, so that the summary comes last. */
  terminal: ReporterName[]
  /** A machine-readable format is on stdout. */
  stdoutIsTaken: boolean
}

export function assignDestinations(choices: ReporterChoice[]): Destinations {
  const files = new Map<string, Destinations['files'][number]>()
  const custom: Reporter[] = []
  let machineFormat: ReporterName | undefined
  let humanFormat: ReporterName | undefined
  let github: ReporterName | undefined
  for (const choice of choices) {
    if (choice.name === 'custom') {
      custom.push(choice.reporter)
      continue
    }
    const { name, file } = choice
    // Renaming a temporary file onto /dev/stdout would replace the file that stdout is sent to.
    if (file !== undefined && (file !== '/dev/stdout' || name === 'allure')) {
      checkNotTaken(files.get(file)?.name, name, file)
      files.set(file, { name, file, strict: choice.strict ?? files.get(file)?.strict })
    } else if (name === 'github') github = name
    else if (name === 'console' || name === 'dot') humanFormat = name
    else {
      checkNotTaken(machineFormat, name, 'stdout')
      machineFormat = name
    }
  }
  return {
    files: [...files.values()],
    custom,
    terminal: [machineFormat, github, humanFormat].filter((name) => name !== undefined),
    stdoutIsTaken: machineFormat !== undefined,
  }
}

function checkNotTaken(taken: ReporterName | undefined, name: ReporterName, place: string): void {
  if (taken === undefined || taken === name) return
  throw new UsageError(
    `The ${taken} and ${name} reporters would both write to ${place}. Give one a file of its own: --reporter ${name}=FILE.`,
  )
}
