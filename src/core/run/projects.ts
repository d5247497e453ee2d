/** Decides which projects a run has, and which files and tests belong to each. */
import type { ResolvedConfig } from '../../../config/resolve'
import { UsageError, unknownName } from '../../base/errors/usage-error'
import { type TestDefinition, withoutProject } from '../../base/model/definition'
import { firstNames } from '../../base/values/plain-text'
import { ProjectTests } from '../discover/project-tests'
import { findTestFiles, fromRoot } from '../discover/test-files'
import { PlanError } from '../plan/dependencies'
import { type Filter, parseFilter } from '../plan/filter/filter'
import { matchesProject, supportOf } from '../plan/project-order'
import { existingSearches, type FileChoice } from './targets'

interface ChosenProject {
  /** Relative to the root. */
  files: Set<string>
  /** Otherwise it is here only because one that was chosen needs it. */
  isChosen: boolean
  filter: Filter
  tests: ProjectTests
}

export class ProjectChoice {
  /** The run's files, without those of projects that were not chosen. */
  readonly files: FileChoice
  private readonly projects = new Map<string, ChosenProject>()
  private readonly failed = new Set<TestDefinition>()

  /** `patterns` are those of `--project`; none means all. Throws a `UsageError` for an unknown name or a wrong filter. */
  constructor(
    private readonly config: ResolvedConfig,
    patterns: readonly string[],
    files: FileChoice,
  ) {
    const { root, env, projects } = config
    const names = namesFor(patterns, config)
    const support = supportOf(names, projects)
    const found = existingSearches(config).map((search) => findTestFiles(search).map((path) => fromRoot(root, path)))
    const known = new Set(found.flat())
    // The command line may name a file that is under no testPath.
    const outside = files.chosen.map((path) => fromRoot(root, path)).filter((file) => !known.has(file))
    for (const [index, project] of projects.entries()) {
      const { name, hasOwnTestPath } = project
      const filter = parseFilter(project.filter ?? '', `${config.name}: projects.${name}`)
      if (!names.includes(name) && !support.has(name)) continue
      this.projects.set(name, {
        files: new Set([...(found[index] ?? []), ...(hasOwnTestPath ? [] : outside)]),
        isChosen: names.includes(name),
        filter,
        tests: new ProjectTests({ env, vars: project.currentVars(), project: name }),
      })
    }
    const chosen = files.chosen.filter((path) => this.projectsWith(path).some((name) => names.includes(name)))
    this.files = {
      targets: files.targets,
      chosen,
      all: () => files.all().filter((path) => this.projectsWith(path).length > 0),
    }
    this.checkTargets(root)
  }

  /** By id: each project's copies of the tests in its files, one project after another. */
  expand(
    found: ReadonlyMap<string, TestDefinition>,
    onError: (error: unknown, file: string) => void,
  ): Map<string, TestDefinition> {
    const copies = new Map<string, TestDefinition>()
    for (const { files, tests } of this.projects.values()) {
      for (const test of found.values()) {
        if (!files.has(test.file) || this.failed.has(test)) continue
        try {
          const copy = tests.copyOf(test)
          copies.set(copy.id, copy)
        } catch (error) {
          this.failed.add(test)
          onError(error, test.file)
        }
      }
    }
    return copies
  }

  /** Whether the filter of the test's project chooses it. */
  readonly chooses = (test: TestDefinition): boolean =>
    this.projects.get(test.project ?? '')?.filter.matches(test.properties) === true

  /** Whether the test may be chosen for its own sake. */
  readonly selects = (test: TestDefinition): boolean =>
    this.chooses(test) && Boolean(this.projects.get(test.project ?? '')?.isChosen)

  /** Adds the files of the dependencies and teardowns of the projects that have these. */
  withSupportingFiles(chosen: string[]): string[] {
    const names = chosen.flatMap((path) => this.projectsWith(path))
    const support = supportOf(names, this.config.projects)
    if (support.size === 0) return chosen
    const isChosen = new Set(chosen)
    return this.files
      .all()
      .filter((path) => isChosen.has(path) || this.projectsWith(path).some((name) => support.has(name)))
  }

  /** All tests of the dependencies and teardowns of the selected tests' projects. Throws a `PlanError` if some are not known. */
  supportingTests(
    selected: TestDefinition[],
    all: TestDefinition[],
    failedFiles: ReadonlySet<string>,
  ): TestDefinition[] {
    const names = selected.map(({ project }) => project)
    const support = supportOf(names, this.config.projects)
    for (const name of support) {
      const failed = [...failedFiles].find((file) => this.projects.get(name)?.files.has(file))
      if (failed)
        throw new PlanError(`No test ran, since they need the project "${name}", and ${failed} has an error.`, failed)
    }
    return support.size === 0 ? [] : all.filter((test) => support.has(test.project ?? '') && this.chooses(test))
  }

  projectsWith(path: string): string[] {
    const file = fromRoot(this.config.root, path)
    return [...this.projects].flatMap(([name, { files }]) => (files.has(file) ? name : []))
  }

  /** Each with the start of a warning about it. */
  get filters(): { filter: Filter; prefix: string }[] {
    return [...this.projects].map(([name, { filter }]) => ({
      filter,
      prefix: `In the filter of the project "${name}": `,
    }))
  }

  /** For each project whose files are loaded and that chooses no test, unless a misspelling in its filter explains that. */
  warnings(all: readonly TestDefinition[], unloaded: readonly string[]): string[] {
    const unknown = new Set(unloaded.flatMap((path) => this.projectsWith(path)))
    const used = this.files.chosen.flatMap((path) => this.projectsWith(path))
    const support = supportOf(used, this.config.projects)
    return [...this.projects].flatMap(([name, { filter }]) => {
      if (unknown.has(name) || (this.files.targets.length > 0 && !support.has(name))) return []
      if (all.some((test) => test.project === name && this.chooses(test))) return []
      if (unloaded.length === 0 && filter.warnings(all.map(({ properties }) => properties)).length > 0) return []
      return `The project "${name}" chooses no test. Check its testPath, ignore and filter.`
    })
  }

  /** A test with none of the tags that the projects ask for would never run. `configFilter` leaves tests out on purpose. */
  warningOfUnchosen(all: readonly TestDefinition[], configFilter: Filter | undefined): string | undefined {
    const originalId = (test: TestDefinition): string => withoutProject(test.id, test.project)
    const wanted = all.filter(({ properties }) => !properties.skip && configFilter?.matches(properties) !== false)
    const unchosen = new Set(wanted.map(originalId))
    for (const test of all) if (this.chooses(test)) unchosen.delete(originalId(test))
    if (unchosen.size === 0) return undefined
    return `No project chooses ${firstNames([...unchosen], 1)}. Widen a project's filter or, if that is meant, narrow the config's.`
  }

  /** A test that was asked for by id must not be left out in silence. */
  private checkTargets(root: string): void {
    const used = new Set(this.files.chosen.map((path) => fromRoot(root, path)))
    const stray = this.files.targets.find(({ id, files }) => id && ![...files].some((file) => used.has(file)))
    if (!stray) return
    const names = [...this.projects.keys()].join(', ')
    throw new UsageError(`${stray.word} is in none of this run's projects (${names}). Check their testPath and ignore.`)
  }
}

function namesFor(patterns: readonly string[], { name: configName, projects, env }: ResolvedConfig): string[] {
  if (patterns.length === 0) return projects.flatMap(({ name, isOptional }) => (isOptional ? [] : name))
  const known = projects.map(({ name }) => name)
  return patterns.flatMap((pattern) => {
    const names = known.filter((name) => matchesProject(pattern, name))
    if (names.length > 0) return names
    const none = ` ${configName} has no "projects" in the environment "${env}".`
    throw new UsageError(`--project: ${unknownName('project', pattern, known)}${known.length === 0 ? none : ''}`)
  })
}
