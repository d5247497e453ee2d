/** Finds, in a worker, the test that a job names. Each file is loaded when it is first needed. */
import { resolve } from 'node:path'
import type { ResolvedConfig } from '../../config/resolve'
import { Discovery } from '../discover/discover'
import type { TestDefinition } from '../model/definition'
import { plainError } from '../model/errors'
import type { TestProperties } from '../model/test-context'
import { unpack } from './carry'
import type { ProcessGuard } from './process-guard'
import type { Watchdog } from './watchdog'
import type { WireJob } from './wire'

interface FileTests {
  tests: ReadonlyMap<string, TestDefinition>
  errors: unknown[]
}

export class WorkerTests {
  private readonly files = new Map<string, FileTests>()
  private readonly copies = new Map<string, TestProperties>()
  private readonly errors: unknown[] = []
  private readonly discovery: Discovery
  private loading: Promise<void> = Promise.resolve()

  constructor(
    private readonly config: ResolvedConfig,
    guard: ProcessGuard,
    private readonly watchdog: Watchdog,
  ) {
    const onError = (error: unknown): unknown => this.errors.push(error)
    this.discovery = new Discovery({ ...config, guard: guard.guard.bind(guard), onError })
  }

  has(file: string): boolean {
    return this.files.has(file)
  }

  /** One file at a time, since `describe` and `it` declare their tests to whichever is loading. */
  load(file: string): Promise<void> {
    this.loading = this.loading.then(() => (this.files.has(file) ? undefined : this.discover(file)))
    return this.loading
  }

  /** Throws if the file, which must be loaded, has no such test here. */
  find(job: WireJob): { definition: TestDefinition; properties: TestProperties } {
    const { tests, errors } = this.files.get(job.file) as FileTests
    const definition = tests.get(job.definitionId)
    if (!definition) throw notFound(job, errors)
    const properties = job.id === definition.id ? definition.properties : this.copyFor(job.id, definition)
    unpack(properties, job.properties, 'testProperties')
    return { definition, properties }
  }

  private copyFor(id: string, definition: TestDefinition): TestProperties {
    const copy = this.copies.get(id) ?? { ...definition.properties }
    this.copies.set(id, copy)
    return copy
  }

  /** Each alone, so that a class that several files export has its id from the file that the run chose. */
  private async discover(file: string): Promise<void> {
    const tests = await this.watchdog.excuse(() => this.discovery.takeAlone(resolve(this.config.root, file)))
    this.files.set(file, { tests, errors: this.errors.splice(0) })
  }
}

function notFound({ file, definitionId }: WireJob, errors: unknown[]): Error {
  if (errors.length > 0) return plainError('WorkerError', `${file} did not load in a worker.`, { cause: errors[0] })
  const fix =
    'A file must declare the same tests in every process: keep times and random values out of titles and labels.'
  return plainError('WorkerError', `A worker loaded ${file}, but found no test ${definitionId}. ${fix}`)
}
