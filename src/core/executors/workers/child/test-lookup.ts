/** Finds, in a worker, the test that a job names. Each file is loaded when it is first needed. */
import { resolve } from 'node:path'
import type { ResolvedConfig } from '../../../../../config/resolve'
import { plainError } from '../../../../base/errors/error-record'
import type { TestDefinition } from '../../../../base/model/definition'
import type { ProvidedRow } from '../../../../base/model/rows'
import type { TestProperties } from '../../../../base/model/test-context'
import { Discovery } from '../../../discover/discover'
import { ProjectTests } from '../../../discover/project-tests'
import type { ProcessGuard } from '../../../guard/process-guard'
import type { Watchdog } from '../../../guard/watchdog'
import type { RemoteJob } from '../../remote/protocol'
import { deserialize } from '../../remote/serialize'

interface FileTests {
  tests: ReadonlyMap<string, TestDefinition>
  errors: unknown[]
}

export class TestLookup {
  private readonly files = new Map<string, FileTests>()
  private readonly copies = new Map<string, TestProperties>()
  private readonly rowTests = new Map<string, TestDefinition | undefined>()
  private readonly projects = new Map<string, ProjectTests>()
  private readonly errors: unknown[] = []
  private readonly discovery: Discovery
  private loading: Promise<void> = Promise.resolve()

  constructor(
    private readonly config: ResolvedConfig,
    guard: ProcessGuard,
    private readonly watchdog: Watchdog,
  ) {
    const onError = (error: unknown): unknown => this.errors.push(error)
    this.discovery = new Discovery({ ...config, guard: guard.rejectOnStall.bind(guard), onError })
  }

  has(file: string): boolean {
    return this.files.has(file)
  }

  /** One file at a time, since `describe` and `it` declare their tests to whichever is loading. */
  async load({ file, after = [] }: RemoteJob): Promise<void> {
    for (const each of [...after, file]) {
      this.loading = this.loading.then(() => (this.files.has(each) ? undefined : this.discover(each)))
      await this.loading
    }
  }

  /** Throws if the file, which must be loaded, has no such test here. */
  find(job: RemoteJob): { definition: TestDefinition; properties: TestProperties } {
    const { tests, errors } = this.files.get(job.file) as FileTests
    const original = job.providedRow
      ? this.testOfRow(job.definitionId, job.providedRow, tests)
      : tests.get(job.definitionId)
    if (!original) throw notFound(job, errors)
    const definition = job.project === undefined ? original : this.testsOf(job.project).copyOf(original)
    const properties = job.id === definition.id ? definition.properties : this.copyFor(job.id, definition)
    deserialize(properties, job.properties, 'testProperties')
    return { definition, properties }
  }

  private testOfRow(id: string, row: ProvidedRow, tests: FileTests['tests']): TestDefinition | undefined {
    const each = tests.get(row.templateId)?.each
    if (!this.rowTests.has(id) && each?.kind === 'template') this.rowTests.set(id, each.make(row))
    return this.rowTests.get(id)
  }

  private testsOf(project: string): ProjectTests {
    const { env, projects } = this.config
    const settings = projects.find(({ name }) => name === project)
    if (!settings) {
      const fix = 'The config must declare the same projects in every process.'
      throw plainError('WorkerError', `A worker loaded the config, but found no project "${project}". ${fix}`)
    }
    const tests = this.projects.get(project) ?? new ProjectTests({ env, vars: settings.currentVars(), project })
    this.projects.set(project, tests)
    return tests
  }

  private copyFor(id: string, definition: TestDefinition): TestProperties {
    const copy = this.copies.get(id) ?? { ...definition.properties }
    this.copies.set(id, copy)
    return copy
  }

  /** Each file is discovered alone, so that a class that several files export has its id from the file that the run chose. */
  private async discover(file: string): Promise<void> {
    const tests = await this.watchdog.pauseDeadlines(() => this.discovery.takeAlone(resolve(this.config.root, file)))
    this.files.set(file, { tests, errors: this.errors.splice(0) })
  }
}

function notFound({ file, definitionId }: RemoteJob, errors: unknown[]): Error {
  if (errors.length > 0) return plainError('WorkerError', `${file} did not load in a worker.`, { cause: errors[0] })
  const fix =
    'A file must declare the same tests in every process: keep times and random values out of titles and labels.'
  return plainError('WorkerError', `A worker loaded ${file}, but found no test ${definitionId}. ${fix}`)
}
