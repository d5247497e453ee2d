/** Loads one built-in reporter and connects it to its file, its folder or the terminal. */
import type { Reporter, ReporterName } from '../base/model/reporter'
import { escapeWorkflowCommandsInJson, escapeWorkflowCommandsInXml } from '../base/values/workflow-commands'
import type { ReportOutput, ReportSettings } from './output/output'
import { Screen } from './output/screen'

/** A report file or folder. Its constructor checks that it can be written. */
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
  /** Writes the buffered output of a reporter on the terminal. */
  flush?(): void
}

/** Each keeps the values that a parser reads. TAP is always written with such escapes. */
const ESCAPES: Partial<Record<ReporterName, (text: string) => string>> = {
  json: escapeWorkflowCommandsInJson,
  junit: escapeWorkflowCommandsInXml,
}

const MAX_BATCH_LENGTH = 64 * 1024

export async function openOnFile(name: ReporterName, file: string, settings: ReportSettings): Promise<OpenReporter> {
  const label = `the ${name} report ${file}`
  if (name === 'allure') {
    const folder = new (await import('./output/report-folder')).ReportFolder(file)
    const { createAllureReporter } = await import('./formats/allure')
    return { label, reporter: createAllureReporter(folder, settings), destination: folder }
  }
  const { ReportFile } = await import('./output/report-file')
  const output = new ReportFile(file)
  const write = (text: string): void => output.write(text)
  const plain = { live: false, color: false, runsWorkflowCommands: false, columns: () => 80 }
  const screen = new Screen({ ...plain, write, writeError: write })
  return { label, reporter: await create(name, output, screen, { ...settings, file }), destination: output }
}

export async function openOnTerminal(
  name: ReporterName,
  screen: Screen,
  settings: ReportSettings,
  alone: boolean,
): Promise<OpenReporter> {
  if (name === 'github') {
    const { createGithubReporter } = await import('./formats/github')
    return { label: 'the GitHub job summary', reporter: createGithubReporter(screen, settings, alone) }
  }
  const escapeText = screen.target.runsWorkflowCommands ? ESCAPES[name] : undefined
  let pending = ''
  const flush = (): void => {
    const text = pending
    pending = ''
    if (text) settings.terminal.write(escapeText?.(text) ?? text)
  }
  const write = (text: string): void => {
    pending += text
    if (name === 'ndjson' || pending.length > MAX_BATCH_LENGTH) flush()
  }
  return { label: `the ${name} report`, reporter: await create(name, { write }, screen, settings), flush }
}

/** Machine-readable formats write to `output`, and human-readable ones to `screen`. */
async function create(
  name: ReporterName,
  output: ReportOutput,
  screen: Screen,
  settings: ReportSettings,
): Promise<Reporter> {
  switch (name) {
    case 'console':
      return (await import('./formats/console')).createConsoleReporter(screen, settings)
    case 'dot':
      return (await import('./formats/dot')).createDotReporter(screen, settings)
    case 'json':
      return (await import('./formats/json')).createJsonReporter(output)
    case 'ndjson':
      return (await import('./formats/json')).createNdjsonReporter(output)
    case 'tap':
      return (await import('./formats/tap')).createTapReporter(output, settings)
    case 'junit':
      return (await import('./formats/junit')).createJunitReporter(output, settings)
    case 'html':
      return (await import('./formats/html')).createHtmlReporter(output, settings)
    case 'markdown':
    case 'github':
      return (await import('./formats/markdown')).createMarkdownReporter(output, settings)
    default:
      throw new Error(`the ${name} reporter does not write to one file`)
  }
}
