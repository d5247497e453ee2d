/** Every flag, with those of the features: its value, the commands that take it, and its line in `--help`. */
import { COMMANDS, type FlagSpec, PLANNING, REPORTING, RUN } from '../../base/model/flags'
import { FEATURES } from '../../features'

const CONFIGURED = COMMANDS.filter((command) => command !== 'init')
const WITH_ENV = CONFIGURED.filter((command) => command !== 'worker')
const SIZED = [...PLANNING, 'worker'] as const

const GENERAL_FLAGS: Record<string, FlagSpec> = {
  help: { short: 'h', commands: COMMANDS, help: 'show this text' },
  version: { short: 'v', commands: COMMANDS, help: "show staf's version" },
}

const CORE_FLAGS: Record<string, FlagSpec> = {
  config: { short: 'c', value: 'FILE', commands: CONFIGURED, help: 'use this config' },
  env: { short: 'e', value: 'NAME', commands: WITH_ENV, help: 'use this environment (or set STAF_ENV)' },
  with: { value: 'NAME', commands: WITH_ENV, help: 'lay this environment over the chosen one (can be repeated)' },
  var: { value: 'KEY=VALUE', commands: WITH_ENV, help: 'set one of vars (can be repeated)' },
  'show-config': { commands: RUN, help: 'print the settings that this run would have, and run nothing' },
  filter: {
    short: 'f',
    value: 'FILTER',
    commands: [...PLANNING, 'diagnose', 'races'],
    help: 'choose tests by tag and property',
  },
  grep: {
    short: 'g',
    value: 'PATTERN',
    commands: [...PLANNING, 'races'],
    help: 'choose tests whose Class.name matches',
  },
  project: { value: 'NAME', commands: [...PLANNING, 'races'], help: 'run only this project (can be repeated)' },
  repeat: { value: 'N', commands: PLANNING, help: 'run each test N times, and print its pass rate' },
  shuffle: { value: '[SEED]', commands: PLANNING, help: 'run in a random order' },
  'until-failure': {
    value: 'N',
    commands: RUN,
    help: 'make the run up to N times, each in a new process, until it fails',
  },
  shard: { value: 'I/N', commands: PLANNING, help: 'run one of N parts of the plan' },
  durations: { value: 'FILE', commands: PLANNING, help: 'balance shards by the times in a JSON report' },
  watch: { commands: RUN, help: 'run again the tests that a changed file affects' },
  headed: { commands: RUN, help: 'show the browser' },
  trace: { value: 'MODE', commands: RUN, help: 'record browser traces: on, on-failure, on-retry or off' },
  debug: { commands: RUN, help: "one test at a time, headed, with no deadlines and Playwright's inspector" },
  threads: { value: 'N', commands: SIZED, help: 'attempts at once in each process' },
  workers: { value: 'N', commands: SIZED, help: 'run attempts in N child processes, or "auto"' },
  timeout: {
    value: 'DURATION',
    commands: [...PLANNING, 'diagnose', 'races'],
    help: 'the deadline of each test, such as 30s',
  },
  retries: { value: 'N', commands: PLANNING, help: 'retry a failed test up to N times' },
  bail: { value: '[N]', commands: RUN, help: 'stop after N failed tests (default 1)' },
  'fail-on-flaky': { commands: REPORTING, help: 'fail the run if a test passed only on a retry' },
  'forbid-only': { commands: PLANNING, help: 'fail the run if a test has @only' },
  strict: { commands: PLANNING, help: 'fail the run on a warning about a mistake in the suite' },
  'pass-with-no-tests': { commands: PLANNING, help: 'pass when there is nothing to run' },
  reporter: {
    value: 'NAME[=FILE]',
    commands: REPORTING,
    help: "add a report file, replace the terminal's reporter, or load ./file.ts",
  },
  verbose: { commands: REPORTING, help: 'show the output and steps of passed tests too' },
  quiet: { commands: REPORTING, help: 'show only failures and the summary' },
  'large-attachments': { commands: REPORTING, help: 'keep what the HTML report cannot hold in a folder beside it' },
  'max-stack': {
    value: '[N]',
    commands: REPORTING,
    help: "show at most N frames of a stack; with no N, staf's and Node's too",
  },
  json: {
    commands: ['list', 'flaky', 'diagnose', 'races'],
    help: '--show-config, list, flaky, diagnose, races: print JSON',
  },
  journal: {
    value: 'FILE',
    commands: ['diagnose'],
    help: 'diagnose: start from this journal (can be repeated, for shards)',
  },
  budget: {
    value: 'DURATION',
    commands: ['diagnose', 'races'],
    help: 'diagnose, races: stop after this long (default 10m)',
  },
  format: { value: 'FORMAT', commands: ['graph'], help: 'graph: dot (default) or mermaid' },
  port: { value: 'N', commands: ['ui'], help: 'ui: listen on this port (default: any free one)' },
  'no-open': { commands: ['ui'], help: 'ui: print the address, and open no browser' },
  browser: { commands: ['init'], help: 'init: write a browser suite, with a page object and two projects' },
}

export const FLAGS: Record<string, FlagSpec> = Object.assign(
  {},
  CORE_FLAGS,
  ...FEATURES.map(({ flags }) => flags),
  GENERAL_FLAGS,
)
