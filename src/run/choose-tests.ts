/** Loads the test files and narrows their tests to those that were asked for, with their prerequisites. */
import type { ResolvedConfig } from '../../config/resolve'
import { Discovery } from '../discover/discover'
import type { History } from '../history/history'
import { type TestDefinition, titleOf } from '../model/definition'
import { recordError } from '../model/errors'
import type { RunErrorRecord } from '../model/events'
import { runError } from '../model/hook-error'
import { didYouMean } from '../model/suggest'
import { Dependencies, PlanError } from '../plan/dependencies'
import type { Filter } from '../plan/filter'
import { type Selection, selectTests, testsAt } from '../plan/select'
import { economizeIfLarge } from './large-suite'
import type { PlanOptions } from './options'
import { chooseFiles, type FileChoice } from './targets'

export interface PlanContext {
  config: ResolvedConfig
  history(): History
  guard<T>(pending: Promise<T>, what: string): Promise<T>
  error(error: RunErrorRecord): void
  warn(message: string): void
}

/** All that can be checked before any test file is loaded. */
export interface Request {
  files: FileChoice
  /** The config's comes first, if it has one. */
  filters: Filter[]
}

export interface Choice {
  discovery: Discovery
  dependencies: Dependencies
  tests: TestDefinition[]
}

export async function readRequest(config: ResolvedConfig, options: PlanOptions): Promise<Request> {
  const texts = [...(config.filter ? [config.filter] : []), ...(options.filters ?? [])]
  const filters = texts.length === 0 ? [] : texts.map((await import('../plan/filter')).parseFilter)
  return { filters, files: chooseFiles(options.targets ?? [], config) }
}

/** Throws a `PlanError` if no test may run. */
export async function chooseTests(
  { files, filters }: Request,
  options: PlanOptions,
  context: PlanContext,
): Promise<Choice> {
  const { config, guard } = context
  const failedFiles = new Set<string>()
  const onError = (error: unknown, file: string): void => {
    failedFiles.add(file)
    context.error({ ...recordError(error), file })
  }
  const discovery = new Discovery({ ...config, guard, onError, onWarning: (message) => context.warn(message) })
  const selection = { targets: files.targets, filters, grep: options.grep, ignoresOnly: options.kept !== undefined }
  const choose = (): Choice & { selected: TestDefinition[] } => {
    const all = [...discovery.tests.values()]
    const dependencies = new Dependencies(all)
    const ids = options.lastFailed ? failedLastTime(context, all) : undefined
    const selected = selectTests(all, { ...selection, ids })
    const needed = dependencies.closure(selected)
    return { discovery, dependencies, selected, tests: all.filter((test) => needed.has(test)) }
  }

  economizeIfLarge(files.chosen.length, 'files')
  await discovery.add(files.chosen)
  economizeIfLarge(discovery.tests.size, 'tests')
  const isPartial = files.all().length > files.chosen.length
  if (isPartial && (discovery.unexported().length > 0 || failsToPlan(choose))) await discovery.add(files.all())
  discovery.reportUnexported()
  const all = [...discovery.tests.values()]
  if (config.forbidOnly) forbidOnly(all)
  // A name may well be in a file that was left out.
  const warnings = isPartial ? [] : filters.flatMap((filter) => filter.warnings(all.map((test) => test.properties)))
  for (const message of warnings) context.warn(message)
  reportEmptyTargets(selection, all, failedFiles, context)
  const choice = choose()
  const [configFilter] = config.filter ? filters : []
  for (const test of choice.tests.length > choice.selected.length ? choice.tests : []) {
    if (configFilter?.matches(test.properties) !== false) continue
    context.warn(`${titleOf(test)} runs although the config's filter leaves it out: a chosen test depends on it.`)
  }
  if (choice.selected[0]?.properties.only && !selection.ignoresOnly)
    context.warn(`@only narrowed the run to ${choice.selected.length} of ${all.length} tests.`)
  return choice
}

/** History holds masked ids. A copy that `schedule` made, such as `name (2)` or `name@firefox`, stands for its original. */
function failedLastTime({ config, history }: PlanContext, all: readonly TestDefinition[]): Selection['ids'] {
  const failed = history().lastFailed()
  const originals = (): Set<string | undefined> => {
    const known = new Set(all.map(({ id }) => config.mask(id)))
    const stems = (id: string): string[] => [...id.matchAll(/\W|$/g)].map(({ index }) => id.slice(0, index))
    return new Set([...failed].map((id) => stems(id).findLast((stem) => known.has(stem))))
  }
  const ids = config.hooks.schedule ? originals() : failed
  return { has: (id) => ids.has(config.mask(id)) }
}

function failsToPlan(choose: () => Choice): boolean {
  try {
    choose()
    return false
  } catch {
    return true
  }
}

function forbidOnly(all: readonly TestDefinition[]): void {
  const focused = all.filter(({ properties }) => properties.only)
  if (!focused[0]) return
  const places = focused.slice(0, 10).map((test) => `${titleOf(test)} (${test.file}:${test.line})`)
  throw new PlanError(`--forbid-only is set, but @only is on ${places.join(', ')}. Remove it.`, focused[0].file)
}

/** A mistyped id beside a good one must not pass for a test that ran. */
function reportEmptyTargets(
  { targets }: Selection,
  all: readonly TestDefinition[],
  failedFiles: ReadonlySet<string>,
  context: PlanContext,
): void {
  for (const target of targets) {
    const { word, files, id, line } = target
    const [file = ''] = files
    if ((id === undefined && line === undefined) || failedFiles.has(file) || testsAt(target, all).length > 0) continue
    const hint =
      id === undefined
        ? ''
        : didYouMean(
            id,
            all.flatMap((test) => (files.has(test.file) ? test.id : [])),
          )
    context.error(runError('PlanError', `There is no test ${id === undefined ? 'at ' : ''}${word}.${hint}`, file))
  }
}
