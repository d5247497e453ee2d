/** Decides where each chosen reporter writes, and refuses two that would spoil one file or stream. */
import type { Reporter, ReporterChoice, ReporterName } from '../model/reporter'
import { UsageError } from '../model/usage-error'

export interface Seating {
  files: { name: ReporterName; file: string }[]
  custom: Reporter[]
  /** In the order in which they write, so that the summary comes last. */
  terminal: ReporterName[]
  /** A format for programs is on stdout. */
  stdoutIsTaken: boolean
}

export function seatReporters(choices: ReporterChoice[]): Seating {
  const files = new Map<string, ReporterName>()
  const custom: Reporter[] = []
  let forPrograms: ReporterName | undefined
  let forPeople: ReporterName | undefined
  let github: ReporterName | undefined
  for (const choice of choices) {
    if (choice.name === 'custom') {
      custom.push(choice.reporter)
      continue
    }
    const { name, file } = choice
    // Renaming a draft onto /dev/stdout would replace the file that stdout is sent to.
    if (file !== undefined && (file !== '/dev/stdout' || name === 'allure')) {
      refuseClash(files.get(file), name, file)
      files.set(file, name)
    } else if (name === 'github') github = name
    else if (name === 'console' || name === 'dot') forPeople = name
    else {
      refuseClash(forPrograms, name, 'stdout')
      forPrograms = name
    }
  }
  return {
    files: [...files].map(([file, name]) => ({ name, file })),
    custom,
    terminal: [forPrograms, github, forPeople].filter((name) => name !== undefined),
    stdoutIsTaken: forPrograms !== undefined,
  }
}

function refuseClash(seated: ReporterName | undefined, name: ReporterName, place: string): void {
  if (seated === undefined || seated === name) return
  throw new UsageError(
    `The ${seated} and ${name} reporters would both write to ${place}. Give one a file of its own: --reporter ${name}=FILE.`,
  )
}
