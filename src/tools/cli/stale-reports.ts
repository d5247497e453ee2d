/** Replaces the reports of an earlier run when this one cannot start, since CI would publish them as this run's. */

import { existsSync } from 'node:fs'
import { resolve } from 'node:path'
import { parseArgs } from 'node:util'
import { DEFAULT_ENV } from '../../../config/environment'
import { locateConfig } from '../../../config/find'
import { runError } from '../../base/errors/error-record'
import type { RunInfo } from '../../base/model/events'
import { COMMANDS } from '../../base/model/flags'
import { unlessThrows } from '../../base/values/functions'
import { maskNothing } from '../../base/values/mask'
import type { RealTerminal } from '../../core/guard/terminal'
import { journalFile, newRunId, runFolder } from '../../core/journal/runs'
import { RunEventBus } from '../../core/run/event-bus'
import { attachReports } from '../../report/attach-reports'
import { rememberedReports } from '../../report/configured-reports'
import { chooseReporters, writesFile } from '../../report/reporter-choices'
import { experimentRun } from '../diagnose/experiment'
import { PARSE_OPTIONS } from './arguments'
import { readReporter } from './flag-values'

/** The cause is left out: with no config there is no list of secrets to mask it with. */
const NOT_STARTED = 'The run could not start, so no test ran. The output of the command says why.'

/** `argv` may be what is wrong, so it is read leniently. A report that cannot be replaced is left as it is. */
export async function replaceStaleReports(argv: string[], exitCode: number, terminal: RealTerminal): Promise<void> {
  if (experimentRun()) return
  const { tokens, positionals } = parseArgs({ args: argv, options: PARSE_OPTIONS, strict: false, tokens: true })
  const values = (name: string): string[] =>
    tokens.flatMap((token) => (token.kind === 'option' && token.name === name && token.value) || [])
  const command = COMMANDS.find((name) => name === positionals[0]) ?? 'run'
  if ((command !== 'run' && command !== 'report') || argv.includes('--show-config')) return
  const named = values('config').at(-1)
  const place =
    named === undefined || existsSync(named) ? locateConfig(named) : { file: undefined, root: process.cwd() }
  const { root } = place
  const env = values('env').at(-1)?.replace(/^=/, '') || process.env.STAF_ENV || DEFAULT_ENV
  const configs = [place, ...positionals.filter(existsSync).map((word) => locateConfig(word))]
  const configured = configs.flatMap((each) => rememberedReports({ ...each, env: [env, ...values('with')].join('+') }))
  const flagged = values('reporter').flatMap((text) => unlessThrows(() => readReporter(text)) ?? [])
  const choices = chooseReporters(command === 'run' ? configured : [], flagged, root)
  const inputs = positionals.map((word) => resolve(word))

  const startedAt = new Date().toISOString()
  const sizes = { threadCount: 1, workers: 0 }
  const info: RunInfo = { id: newRunId(startedAt), root, env, startedAt, ...sizes, command: [], failOnFlaky: false }
  // The journals that `staf report` reads may match a pattern, so it never replaces one.
  const stale = choices
    .filter(writesFile)
    .filter(({ name, file }) => !inputs.includes(file) && !(command === 'report' && name === 'journal'))
    .filter(({ file }) => !file.startsWith('/dev/') && existsSync(file))
  // A later `staf report` would otherwise take the earlier run for the last.
  if (command === 'run' && existsSync(runFolder(root, '')))
    stale.push({ name: 'journal', file: journalFile(root, info.id) })
  for (const choice of stale) {
    const bus = new RunEventBus(info, maskNothing)
    await attachReports(bus, [choice], { terminal }, root).catch(() => {})
    bus.start()
    bus.emit({ type: 'runError', error: runError('StartError', NOT_STARTED) })
    bus.emit({ type: 'runEnded', at: Date.now(), exitCode })
  }
}
