import { recordError, runError } from '../../base/errors/error-record'
import { didYouMean } from '../../base/errors/usage-error'
import { strictWarning } from '../../base/globals/strict-warnings'
import { qualifiedName, type TestDefinition } from '../../base/model/definition'
import { unlessThrows } from '../../base/values/functions'
import { Discovery } from '../discover/discover'
import { fromRoot } from '../discover/test-files'
import type { RunControl } from '../dispatch/run-control'
import { loaderFor } from '../load/loader'
import { DependsOnGraph, PlanError } from '../plan/dependencies'
import type { Filter } from '../plan/filter/filter'
import { type Selection, selectTests, testFinder } from '../plan/select'
import type { Narrowing, RunContext } from './feature'
import { limitHeapIfLarge } from './memory-limits'
import type { ProjectChoice } from './projects'
import { chooseFiles, type FileChoice } from './targets'

/** All that can be checked before any test file is loaded. */
export interface PlanRequest {
  files: FileChoice
  /** Set if a feature narrowed the files. Others that are loaded give only prerequisites. Relative to the root. */
  onlyFiles?: ReadonlySet<string>
  /** The config's comes first, if it has one. */
  filters: Filter[]
  /** Every test file of the config, also those of projects that were not chosen. */
  everyFile(): string[]
  projects: ProjectChoice | undefined
  /** Milliseconds by stored id. */
  durations?: Map<string, number>
}

export interface ChosenTests {
  discovery: Discovery
  /** Every test found, by id. With projects, each project's copy of it. */
  found: ReadonlyMap<string, TestDefinition>
  dependencies: DependsOnGraph
  tests: TestDefinition[]
  /** Those that would be chosen, but for the config's `forbid`. */
  forbidden: ReadonlySet<TestDefinition>
  narrowing: Narrowing | undefined
}

/** `selected` lacks the tests that run only as prerequisites. */
type Choice = ChosenTests & { selected: TestDefinition[] }

export async function readRequest({ config, choice: options, parts }: RunContext): Promise<PlanRequest> {
  const texts = [...(config.filter ? [config.filter] : []), ...(options.filters ?? [])]
  const filters = await Promise.all(
    texts.map(async (text) => (await import('../plan/filter/filter')).parseFilter(text)),
  )
  const files = chooseFiles(options.targets ?? [], config)
  const hasProjects = config.projects.length > 0 || options.projects !== undefined
  const projects = hasProjects
    ? new (await import('./projects')).ProjectChoice(config, options.projects ?? [], files)
    : undefined
  const request: PlanRequest = { filters, files: projects?.files ?? files, everyFile: files.all, projects }
  for (const part of parts) {
    const chosen = await part.narrowFiles?.(request.files.chosen)
    if (!chosen) continue
    request.files = { ...request.files, chosen }
    request.onlyFiles = new Set(chosen.map((path) => fromRoot(config.root, path)))
  }
  // Read now, since a report of this run may have the same name.
  if (options.durations) request.durations = (await import('./durations')).readDurations(options.durations)
  return request
}

/** Throws a `PlanError` if no test may run. */
export async function chooseTests(request: PlanRequest, context: RunContext): Promise<ChosenTests> {
  const { files, onlyFiles, everyFile, filters, projects } = request
  const { config, control, ids, choice: options } = context
  const guard = context.guard.rejectOnStall.bind(context.guard)
  const { forbid } = config
  const failedFiles = new Set<string>()
  const onError = (error: unknown, file: string): void => {
    failedFiles.add(file)
    control.reportError({ ...recordError(error), file })
  }
  for (const message of config.warnings) control.warn(message)
  let expander: Promise<(tests: TestDefinition[]) => Promise<TestDefinition[]>> | undefined
  const expandRows = async (tests: TestDefinition[]): Promise<TestDefinition[]> => {
    expander ??= import('./provided-rows').then(({ rowExpander }) => rowExpander(context, projects))
    return (await expander)(tests)
  }
  const discovery = new Discovery({ ...config, guard, expandRows, onError, onWarning: strictWarning })
  const selection = {
    targets: files.targets,
    filters,
    grep: options.grep,
    isInProject: projects?.selects,
    ignoresOnly: options.fixedIds !== undefined,
  }
  const adapting = context.parts.filter((part) => part.adaptTest)
  const findAll = (): ChosenTests['found'] => {
    const found = projects?.expand(discovery.tests, onError) ?? discovery.tests
    return adapting.length === 0
      ? found
      : new Map([...found].filter(([, test]) => adapting.every((part) => part.adaptTest?.(test))))
  }
  const choose = (narrowing?: Narrowing): Choice => {
    const found = findAll()
    const all = [...found.values()]
    const dependencies = new DependsOnGraph(all)
    const forbidden = new Set(forbid && all.filter((test) => forbid.forbids(test)))
    const isWanted = (test: TestDefinition): boolean =>
      !forbidden.has(test) &&
      onlyFiles?.has(test.file) !== false &&
      (options.shard !== undefined || narrowing?.has(test) !== false)
    const selected = selectTests(all, { ...selection, isWanted })
    const wanted = [...selected, ...(projects?.supportingTests(selected, all, failedFiles) ?? [])]
    const needed = forbid?.closure(wanted, dependencies) ?? dependencies.closure(wanted)
    const tests = all.filter((test) => needed.has(test))
    const keptOut = new Set(selectTests([...forbidden], { ...selection, ignoresOnly: true }))
    return { discovery, found, dependencies, narrowing, forbidden: keptOut, selected, tests }
  }

  limitHeapIfLarge(files.chosen.length, 'files')
  const toLoad = projects?.withSupportingFiles(files.chosen) ?? files.chosen
  await discovery.add(toLoad)
  limitHeapIfLarge(discovery.tests.size, 'tests')
  const isPartial = files.all().length > files.chosen.length
  const needsAll = isPartial && (discovery.unexported().length > 0 || !unlessThrows(choose))
  if (needsAll) await discovery.add(files.all())
  const loaded = needsAll ? files.all() : toLoad
  for (const message of loaderFor(config.root).takeWarnings()) control.warn(message)
  await discovery.reportMissingTests(everyFile().length > loaded.length)
  const all = [...findAll().values()]
  if (config.forbidOnly) forbidOnly(all)
  ids.reserve(all)
  selection.targets = files.targets.map((target) => (target.id ? { ...target, id: ids.original(target.id) } : target))
  reportEmptyTargets(selection, all, failedFiles, context)
  const otherFiles = (): string[] => {
    const isLoaded = new Set(loaded)
    return everyFile().filter((path) => !isLoaded.has(path))
  }
  const toCheck = [...filters.map((filter) => ({ filter, prefix: '' })), ...(projects?.filters ?? [])]
  if (toCheck.length > 0 || forbid)
    await (await import('./filter-check')).checkFilters(toCheck, all, otherFiles(), context)
  for (const message of projects?.warnings(all, otherFiles()) ?? []) strictWarning(message)

  const cleanFiles = loaded.map((path) => fromRoot(config.root, path)).filter((file) => !failedFiles.has(file))
  const found = { all, cleanFiles, isComplete: otherFiles().length === 0 }
  let narrowing: Narrowing | undefined
  for (const part of context.parts) narrowing ??= await part.narrowTests?.(found)
  const choice = choose(narrowing)
  if (expander) {
    // Rows have names and properties of their own, so only the other criteria rule one out.
    const inReach = selectTests(all, { targets: selection.targets, filters: [], ignoresOnly: true }).filter(
      (test) =>
        onlyFiles?.has(test.file) !== false && narrowing?.has(test) !== false && !choice.selected[0]?.properties.only,
    )
    warnOfUnknownRows(all, choice.tests, new Set(inReach), control)
  }
  warnOfChoice(all, choice, request, context)
  return choice
}

/** Says where the run has fewer or more tests than its filters suggest. */
function warnOfChoice(
  all: readonly TestDefinition[],
  choice: Choice,
  { files, filters, projects }: PlanRequest,
  { config, control, choice: options }: RunContext,
): void {
  const isPartial = files.all().length > files.chosen.length
  const [configFilter] = config.filter ? filters : []
  const unchosen = !options.projects && !isPartial && projects?.warningOfUnchosen(all, configFilter)
  if (unchosen) control.warn(unchosen)
  for (const test of choice.tests.length > choice.selected.length ? choice.tests : []) {
    const isInProject = projects?.chooses(test) !== false
    if (isInProject && configFilter?.matches(test.properties) !== false) continue
    if (config.strict && configFilter?.matches(test.properties) === false) {
      const problem = `A chosen test needs ${qualifiedName(test)}, which the filter (${config.filter}) leaves out, so no test ran.`
      const fix =
        'Widen the filter to run it, or use "forbid" to skip the tests that need it. Without strict, this is a warning.'
      throw new PlanError(`${test.file}:${test.line}: ${problem} ${fix}`, test.file)
    }
    const owner = isInProject ? "the config's" : "its project's"
    control.warn(`${qualifiedName(test)} runs although ${owner} filter leaves it out: a chosen test depends on it.`)
  }
  if (choice.selected[0]?.properties.only && !options.fixedIds)
    control.warn(`@only narrowed the run to ${choice.selected.length} of ${all.length} tests.`)
}

/** A provider that failed breaks no test that was left out, but a row that it did not give might have been chosen. */
export function warnOfUnknownRows(
  all: readonly TestDefinition[],
  chosen: readonly TestDefinition[],
  inReach: ReadonlySet<TestDefinition>,
  control: RunControl,
): void {
  const seen = new Set(chosen.map(({ each }) => each))
  for (const test of [...inReach, ...all]) {
    const { each, file, line, className, name } = test
    if (each?.kind !== 'failed' || seen.has(each)) continue
    seen.add(each)
    const message = `${file}:${line}: the rows of ${className}.${name} are not known, so none was chosen. ${each.source.error.message}`
    if (inReach.has(test)) strictWarning(message, file)
    else control.warn(message)
  }
}

function forbidOnly(all: readonly TestDefinition[]): void {
  const focused = all.filter(({ properties }) => properties.only)
  if (!focused[0]) return
  const places = focused.slice(0, 10).map((test) => `${qualifiedName(test)} (${test.file}:${test.line})`)
  throw new PlanError(`--forbid-only is set, but @only is on ${places.join(', ')}. Remove it.`, focused[0].file)
}

/** A mistyped id beside a good one must not pass for a test that ran. */
function reportEmptyTargets(
  { targets, isInProject }: Selection,
  all: readonly TestDefinition[],
  failedFiles: ReadonlySet<string>,
  { control, config: { forbid } }: RunContext,
): void {
  const testsAt = testFinder(all)
  for (const target of targets) {
    const { word, files, id, line } = target
    const [file = ''] = files
    if ((id === undefined && line === undefined) || failedFiles.has(file)) continue
    const named = testsAt(target)
    if (isInProject && named.length > 0 && !named.some(isInProject))
      control.reportError(runError('PlanError', `No project of this run chooses ${word}. Check their filters.`, file))
    if (named.length > 0 && forbid && named.every((test) => forbid.forbids(test)))
      control.reportError(runError('PlanError', `${word} ${forbid.isForbidden}, so it cannot run here.`, file))
    if (named.length > 0) continue
    const ids = all.flatMap((test) => (files.has(test.file) ? test.id : []))
    const hint = id === undefined ? '' : didYouMean(id, ids)
    control.reportError(runError('PlanError', `There is no test ${id === undefined ? 'at ' : ''}${word}.${hint}`, file))
  }
}
