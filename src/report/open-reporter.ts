/** Loads one built-in reporter and connects it to its file, its folder or the terminal. */
import type { Reporter, ReporterName } from '../model/reporter'
import type { ReportOutput, ReportSettings } from './output'
import { Screen } from './screen'
import { defuseJson } from './workflow-commands'

/** A file or folder. Making one checks that it can be written. */
export interface Destination {
  removeStale(): void
  commit(): void
  discard(): void
}

export interface OpenReporter {
  /** Names it in messages. */
  label: string
  reporter: Reporter
  isCustom?: true
  destination?: Destination
  /** Writes what a reporter on the terminal holds back. */
  flush?(): void
}

const LARGEST_BATCH = 64 * 1024

export async function openOnFile(name: ReporterName, file: string, settings: ReportSettings): Promise<OpenReporter> {
  const label = `the ${name} report ${file}`
  if (name === 'allure') {
    const folder = new (await import('./report-folder')).ReportFolder(file)
    return { label, reporter: (await import('./allure')).createAllureReporter(folder, settings), destination: folder }
  }
  const { ReportFile } = await import('./report-file')
  const output = new ReportFile(file)
  const write = (text: string): void => output.write(text)
  const plain = { live: false, colour: false, obeysCommands: false, columns: () => 80 }
  const screen = new Screen({ ...plain, write, writeError: write })
  return { label, reporter: await create(name, output, screen, settings), destination: output }
}

export async function openOnTerminal(
  name: ReporterName,
  screen: Screen,
  settings: ReportSettings,
  alone: boolean,
): Promise<OpenReporter> {
  if (name === 'github') {
    const { createGithubReporter } = await import('./github')
    return { label: 'the GitHub job summary', reporter: createGithubReporter(screen, settings, alone) }
  }
  const escapes = name === 'json' && screen.target.obeysCommands
  let pending = ''
  const flush = (): void => {
    const text = pending
    pending = ''
    if (text) settings.terminal.write(escapes ? defuseJson(text) : text)
  }
  const write = (text: string): void => {
    pending += text
    if (pending.length > LARGEST_BATCH) flush()
  }
  return { label: `the ${name} report`, reporter: await create(name, { write }, screen, settings), flush }
}

/** Formats for programs write to `output`, and those for people to `screen`. */
async function create(
  name: ReporterName,
  output: ReportOutput,
  screen: Screen,
  settings: ReportSettings,
): Promise<Reporter> {
  switch (name) {
    case 'console':
      return (await import('./console')).createConsoleReporter(screen, settings)
    case 'dot':
      return (await import('./dot')).createDotReporter(screen, settings)
    case 'json':
      return (await import('./json')).createJsonReporter(output)
    case 'tap':
      return (await import('./tap')).createTapReporter(output, settings)
    case 'junit':
      return (await import('./junit')).createJunitReporter(output, settings)
    case 'html':
      return (await import('./html')).createHtmlReporter(output, settings)
    case 'github':
      return (await import('./markdown')).createMarkdownReporter(output, settings)
    default:
      throw new Error(`the ${name} reporter does not write to one file`)
  }
}
