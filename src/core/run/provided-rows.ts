/** Calls a run's `@each` providers, and keeps their rows so that `--resume` goes on with the same tests. */

import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import type { ResolvedConfig } from '../../../config/resolve'
import { plainError } from '../../base/errors/error-record'
import { READS_FILE } from '../../base/globals/shared-state'
import type { TestDefinition } from '../../base/model/definition'
import type { JsonRow } from '../../base/model/rows'
import { SecretCodec } from '../../base/values/secrets/codec'
import { RowProviders } from '../discover/data/providers'
import type { RunContext } from './feature'
import type { ProjectChoice } from './projects'

const FILE_NAME = 'provided-rows.json'

/** Tests that share a provider share one item of `tables`. */
interface SavedRows {
  tables: JsonRow[][]
  uses: [key: string, table: number][]
}

export function rowExpander(
  context: RunContext,
  projects: ProjectChoice | undefined,
): (tests: readonly TestDefinition[]) => Promise<TestDefinition[]> {
  const { config, control, guard, runFolder } = context
  const { rowsFolder } = context.choice
  const tolerating = <T>(what: string, action: () => T): T | undefined => {
    try {
      return action()
    } catch (error) {
      control.warn(
        `Cannot ${what} the rows of @each for --resume, which calls the providers again: ${(error as Error).message}`,
      )
      return undefined
    }
  }
  let templates: TestDefinition[] = []
  const providers = new RowProviders({
    ...config,
    declared: config.settings.properties,
    folderOf: (file) => dirname(join(config.root, file)),
    guard: (pending, what) => guard.rejectOnStall(pending, what),
    earlier: rowsFolder === undefined ? undefined : tolerating('read', () => load(rowsFolder, config)),
    async beforeCall() {
      await context.startFeatures(
        new Set(templates.flatMap(({ file }) => projects?.projectsWith(join(config.root, file)))),
      )
      if (control.isStopped)
        throw plainError('DataError', `The provider of @each was not called: ${control.stopReason}`)
    },
  })
  // A provider may change the system, so that of a forbidden test is not called. Reading a file is harmless.
  const isForbidden = ({ each, properties }: TestDefinition): boolean =>
    each?.kind === 'template' &&
    each.tables.some((table) => typeof table === 'function' && !(READS_FILE in table)) &&
    [{}, ...config.projects.map(({ name }) => ({ project: name }))].every((own) =>
      config.forbid?.filter.matches({ ...own, ...properties }),
    )
  return async (tests) => {
    templates = tests.filter(({ each }) => each?.kind === 'template')
    const expanded = await providers.expand(tests, isForbidden)
    if (runFolder && providers.rows.size > 0) tolerating('save', () => save(runFolder, providers.rows, config))
    return expanded
  }
}

function save(folder: string, rows: ReadonlyMap<string, JsonRow[]>, config: ResolvedConfig): void {
  const tables = [...new Set(rows.values())]
  const saved: SavedRows = { tables, uses: [...rows].map(([key, table]) => [key, tables.indexOf(table)]) }
  // Under `data`, the codec looks for secrets in every key and value.
  const text = JSON.stringify(new SecretCodec(config.secrets?.all ?? []).redact({ data: saved }))
  // A secret is left in a form that the codec cannot restore, such as base64. A resumed run calls the providers again.
  if (config.mask(text) !== text) return
  mkdirSync(folder, { recursive: true })
  writeFileSync(join(folder, FILE_NAME), text, { mode: 0o600 })
}

function load(folder: string, config: ResolvedConfig): Map<string, JsonRow[]> | undefined {
  const file = join(folder, FILE_NAME)
  if (!existsSync(file)) return undefined
  const onMissing = (name: string): never => {
    throw new Error(`the secret ${name} has no value.`)
  }
  const codec = new SecretCodec(config.secrets?.all ?? [])
  const { tables, uses }: SavedRows = codec.restore(JSON.parse(readFileSync(file, 'utf8')), onMissing).data
  return new Map(uses.map(([key, table]) => [key, tables[table] as JsonRow[]]))
}
