/** Calls the providers of `@each`, each once, and turns their rows into tests. */
import { plainError, recordError, toError } from '../../../base/errors/error-record'
import { waitAtMost } from '../../../base/globals/real-time'
import { READS_FILE, ROW_FILE_CONTEXT } from '../../../base/globals/shared-state'
import { strictWarning } from '../../../base/globals/strict-warnings'
import { qualifiedName, type RowTemplate, type TestDefinition } from '../../../base/model/definition'
import type { JsonRow, Row, RowFileContext, RowProvider } from '../../../base/model/rows'
import type { Vars } from '../../../base/model/test'
import { formatDuration } from '../../../base/values/duration'
import { checkProperties, splitRow, timeoutOf, withRowProperties } from '../../../base/values/properties'
import { isJsonData, isSmallEnough } from '../../../base/values/to-json'
import { describeType, isPlainObject } from '../../../base/values/type-checks'
import { dataError, MAX_ROWS, multiplyRows, replacedKeyProblem, tooManyRows } from '../rows'

export interface ProviderContext extends Pick<RowFileContext, 'declared'> {
  env: string
  vars: Vars
  /** A provider's deadline, unless its test has a timeout. */
  timeout: number
  /** The absolute folder of a test file. */
  folderOf?(file: string): string
  /** Called before a provider that may need the services. It throws if they did not start. */
  beforeCall?(): Promise<void>
  /** Catches a provider that can never finish. */
  guard?<T>(pending: Promise<T>, what: string): Promise<T>
  /** The rows that an earlier part of this run got, by the keys of `RowProviders.rows`. */
  earlier?: ReadonlyMap<string, JsonRow[]> | undefined
}

export class RowProviders {
  /** What the providers gave, by test id and table. Files are left out, since they can be read again. */
  readonly rows = new Map<string, JsonRow[]>()
  /** By the folder of the test that each was made for. */
  private readonly calls = new Map<RowProvider, Map<string | undefined, Promise<JsonRow[]>>>()
  private readonly readsFolder = new Set<RowProvider>()

  constructor(private readonly context: ProviderContext) {}

  /** The same tests in the same order, with a test for each row in place of each one that waits for a provider. */
  async expand(
    tests: readonly TestDefinition[],
    isLeftOut?: (test: TestDefinition) => boolean,
  ): Promise<TestDefinition[]> {
    const waits = ({ each, properties }: TestDefinition): boolean =>
      each?.kind === 'template' && (properties.only === true || !(properties.skip || properties.todo))
    const waiting = tests.filter((test) => waits(test) && !isLeftOut?.(test))
    const made = new Map(await Promise.all(waiting.map(async (test) => [test, await this.testsOf(test)] as const)))
    return tests.flatMap((test) => made.get(test) ?? test)
  }

  private async testsOf(test: TestDefinition): Promise<TestDefinition[]> {
    const { tables, classTables, make } = test.each as RowTemplate
    const templateId = test.id
    try {
      const given = await Promise.all(
        tables.map((table, index) => (typeof table === 'function' ? this.rowsOf(table, test, index) : undefined)),
      )
      const filled = tables.map(
        (table, index) =>
          given[index]?.map(({ data, properties }) => withRowProperties(data, properties)) ?? (table as readonly Row[]),
      )
      if (filled.reduce((count, table) => count * table.length, 1) > MAX_ROWS)
        throw tooManyRows(`@each on ${qualifiedName(test)}`)
      const problem = replacedKeyProblem(filled)
      if (problem) strictWarning(`${test.file}:${test.line}: ${test.className}.${test.name} ${problem}`, test.file)
      return multiplyRows(filled, classTables).map(({ label, classRow, indexes }) =>
        make({ templateId, label, classRow, parts: indexes.map((at, table) => given[table]?.[at] ?? at) }),
      )
    } catch (thrown) {
      return [make({ templateId, error: recordError(thrown) })]
    }
  }

  private async rowsOf(provider: RowProvider, test: TestDefinition, table: number): Promise<JsonRow[]> {
    const key = `${test.id}\n${table}`
    const rows = this.context.earlier?.get(key) ?? (await this.sharedRows(provider, test))
    if (!(READS_FILE in provider)) this.rows.set(key, rows)
    return rows
  }

  /** One call serves every test, unless it read a file beside its test: then it serves only that folder. */
  private async sharedRows(provider: RowProvider, test: TestDefinition): Promise<JsonRow[]> {
    const folder = this.context.folderOf?.(test.file)
    const calls = this.calls.get(provider) ?? new Map<string | undefined, Promise<JsonRow[]>>()
    this.calls.set(provider, calls)
    const [first] = calls.values()
    if (first && !calls.has(folder)) {
      await first.catch(() => {})
      if (!this.readsFolder.has(provider)) return first
    }
    if (!calls.has(folder)) calls.set(folder, this.call(provider, test, folder))
    return calls.get(folder) as Promise<JsonRow[]>
  }

  private async call(provider: RowProvider, test: TestDefinition, folder: string | undefined): Promise<JsonRow[]> {
    const { env, vars, declared, beforeCall, guard = (pending) => pending } = this.context
    if (!(READS_FILE in provider)) await beforeCall?.()
    const { readsFolder } = this
    const fileContext: RowFileContext = {
      declared,
      get folder() {
        readsFolder.add(provider)
        return folder
      },
    }
    const input = Object.defineProperty({ env, vars }, ROW_FILE_CONTEXT, { value: fileContext })
    const timeout = timeoutOf(test.properties, this.context.timeout)
    const called = (async () => provider(input))().catch((thrown) => {
      const cause = toError(thrown)
      if (cause.name === 'DataError') throw cause
      // Wrapped, so that an assertion error in a provider makes the test broken and not failed.
      throw dataError(`The provider of @each threw ${cause.name}: ${cause.message}`, { cause })
    })
    return toJsonRows(await guard(READS_FILE in provider ? called : within(timeout, called), 'The provider of @each'))
  }
}

async function within(timeout: number, pending: Promise<unknown>): Promise<unknown> {
  const settled = await waitAtMost(timeout, Promise.all([pending]))
  if (settled) return settled[0]
  const message = `The provider of @each timed out after ${formatDuration(timeout)}. Raise it with @timeout or --timeout.`
  throw plainError('TimeoutError', message)
}

/** A copy through JSON, so that a test gets the same row in this process as in a worker. */
function toJsonRows(given: unknown): JsonRow[] {
  const wrong = (problem: string): Error => dataError(`The provider of @each ${problem}`)
  if (!Array.isArray(given)) throw wrong(`must give an array of row objects, but gave ${describeType(given)}.`)
  if (given.length === 0) throw wrong('gave no rows, so there is nothing to test. Where that is expected, use @skip.')
  if (given.length > MAX_ROWS) throw tooManyRows('The provider of @each')
  return Array.from(given, (row, index) => {
    if (describeType(row) !== 'an object' || Symbol.iterator in row) {
      throw wrong(`gave ${describeType(row)} as row ${index + 1}. Give each row as an object: { value: 1 }.`)
    }
    const { data, properties } = splitRow(row)
    if (!isSmallEnough([data, properties]))
      throw wrong(
        `gave too much in row ${index + 1}, or nested it too deeply. Give an id, and load the rest in the test.`,
      )
    const path = pathOfNonJson(data, []) ?? pathOfNonJson(properties, [])
    if (path) {
      const fix = 'Rows are sent to workers, so give a date as text, and build objects in the test.'
      throw wrong(`gave a value that is not JSON, at "${path.join('.')}" in row ${index + 1}. ${fix}`)
    }
    if (properties) checkProperties(properties, `Row ${index + 1}`)
    return JSON.parse(JSON.stringify({ data, properties }))
  })
}

/** A key whose value is undefined is allowed, and is dropped. */
function pathOfNonJson(value: unknown, path: string[], parents: unknown[] = []): string[] | undefined {
  if (!Array.isArray(value) && !isPlainObject(value)) {
    return isJsonData(value) || (value === undefined && !Array.isArray(parents.at(-1))) ? undefined : path
  }
  if (parents.includes(value)) return path
  for (const [key, item] of Object.entries(value)) {
    const found = pathOfNonJson(item, [...path, key], [...parents, value])
    if (found) return found
  }
  return undefined
}
