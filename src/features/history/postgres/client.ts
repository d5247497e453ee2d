/**
 * The process that talks to PostgreSQL. It reads one request from stdin, and answers with one line on descriptor 3, since
 * a module in NODE_OPTIONS may print to stdout.
 *
 * A run only inserts its results into `staf_runs`, so runs that end at once neither wait nor conflict. A reader adds
 * those to the table in `staf_history`, and then saves that, unless another reader was quicker.
 */
import { writeFileSync } from 'node:fs'
import { text } from 'node:stream/consumers'
import { gunzipSync, gzipSync } from 'node:zlib'
import { Client } from 'pg'
import { formatHistory, parseHistory } from '../history-format'
import { HistoryTable } from '../history-table'
import { addResults } from '../history-update'
import type { RunResults } from '../run-results'

export type Request = { url: string; name: string } & (
  | { type: 'read'; mayWrite: boolean }
  /** `table` is the text of a file, for a server that has no such history yet. */
  | { type: 'add'; results: RunResults; table?: string | undefined }
)

/** Only ever add to this list: a database has had the first `staf_schema.version` of them. */
const MIGRATIONS = [
  `CREATE TABLE staf_history (name text PRIMARY KEY, revision bigint NOT NULL DEFAULT 0, data bytea NOT NULL);
   CREATE TABLE staf_runs (
     id bigserial PRIMARY KEY, name text NOT NULL REFERENCES staf_history ON DELETE CASCADE, data bytea NOT NULL);
   CREATE INDEX ON staf_runs (name)`,
]
/** "staf" as a number. */
const MIGRATION_LOCK = 0x73746166
const UNDEFINED_TABLE = '42P01'
const RUNS_PER_SAVE = 16

const pack = (json: string): Buffer => gzipSync(json, { level: 1 })
const answer = (line: string): void => writeFileSync(3, line)

async function schemaVersion(client: Client): Promise<number> {
  const version = (await client.query('SELECT max(version) AS version FROM staf_schema')).rows[0].version ?? 0
  if (version > MIGRATIONS.length) throw new Error('a newer staf has changed its tables. Upgrade staf')
  return version
}

/** It changes nothing once the tables are current, so a role that may only read can use them. */
async function migrate(client: Client): Promise<void> {
  const version = await schemaVersion(client).catch((error) =>
    error.code === UNDEFINED_TABLE ? 0 : Promise.reject(error),
  )
  if (version === MIGRATIONS.length) return
  await client.query(`BEGIN ISOLATION LEVEL READ COMMITTED; SELECT pg_advisory_xact_lock(${MIGRATION_LOCK})`)
  await client.query('CREATE TABLE IF NOT EXISTS staf_schema (version integer PRIMARY KEY)')
  for (const migration of MIGRATIONS.slice(await schemaVersion(client))) await client.query(migration)
  await client.query(`INSERT INTO staf_schema VALUES (${MIGRATIONS.length}) ON CONFLICT DO NOTHING; COMMIT`)
}

async function read(client: Client, name: string, mayWrite: boolean): Promise<void> {
  // One statement, so that it sees both tables at one moment.
  const { rows } = await client.query(
    `SELECT 0 AS id, revision, data FROM staf_history WHERE name = $1
     UNION ALL SELECT id, 0, data FROM staf_runs WHERE name = $1 ORDER BY id`,
    [name],
  )
  const [saved, ...runs] = rows
  const stored = saved ? gunzipSync(saved.data).toString() : '\n'
  if (runs.length === 0) return answer(stored)
  const parsed = parseHistory(stored)
  if (parsed.state !== 'read') return answer(stored)
  const { table } = parsed
  let revision = Number(saved.revision)
  const save = async (text: string, added: typeof runs): Promise<void> => {
    const { rowCount } = await client.query(
      `WITH saved AS (UPDATE staf_history SET data = $2, revision = revision + 1 WHERE name = $1 AND revision = $3 RETURNING 1)
       DELETE FROM staf_runs WHERE id = ANY ($4) AND EXISTS (SELECT FROM saved)`,
      [name, pack(text), revision, added.map(({ id }) => id)],
    )
    revision = rowCount ? revision + 1 : -1
  }
  for (const [index, { data }] of runs.entries()) {
    // Without these saves, a backlog that is too long for one run's time would only grow.
    if (mayWrite && index > 0 && index % RUNS_PER_SAVE === 0) await save(formatHistory(table), runs.slice(0, index))
    addResults(table, JSON.parse(gunzipSync(data).toString()))
  }
  const current = formatHistory(table)
  // The answer blocks until the run has loaded its files, so the save is sent first.
  const saving = mayWrite && save(current, runs)
  answer(current)
  await saving
}

async function add(
  client: Client,
  name: string,
  results: RunResults,
  table = formatHistory(new HistoryTable()),
): Promise<void> {
  await client.query(
    `WITH created AS (
       INSERT INTO staf_history (name, data) SELECT $1, $2 WHERE NOT EXISTS (SELECT FROM staf_history WHERE name = $1)
       ON CONFLICT DO NOTHING)
     INSERT INTO staf_runs (name, data) VALUES ($1, $3)`,
    [name, pack(table), pack(JSON.stringify(results))],
  )
  answer('\n')
}

async function serve(): Promise<void> {
  const request: Request = JSON.parse(await text(process.stdin))
  const client = new Client({ connectionString: request.url, fallback_application_name: 'staf' })
  // The query that is under way rejects with the same error.
  client.on('error', () => {})
  await client.connect()
  await migrate(client)
  if (request.type === 'read') await read(client, request.name, request.mayWrite)
  else await add(client, request.name, request.results, request.table)
  await client.end()
}

// A run that ends before it has waited for this process does not kill it.
setTimeout(() => process.exit(1), 60_000).unref()
serve().catch((error) => {
  process.stderr.write(`\n${error.message || error.code}`, () => process.exit(1))
})
