/** Reads the rows of a CSV, TSV or JSON file. Each mistake is a `DataError` with the file, and the line if it has one. */

import { readFileSync, statSync } from 'node:fs'
import { basename, dirname, extname, isAbsolute, relative, resolve } from 'node:path'
import { didYouMean } from '../../../base/errors/usage-error'
import type { Row, RowFileContext } from '../../../base/model/rows'
import { entriesOf } from '../../../base/os/walk'
import { decodeText } from '../../../base/values/decode-text'
import { describeType, isPlainObject } from '../../../base/values/type-checks'
import { dataError, MAX_ROWS, tooManyRows } from '../rows'
import { withCellProperties } from './cell-properties'
import { parseCsv } from './csv'

const MAX_FILE_MEGABYTES = 50

/** The cells of `columns` also become properties. */
export function readRows(path: string, context: RowFileContext, columns: readonly string[] = []): Row[] {
  const folder = isAbsolute(path) ? '' : context.folder
  if (folder === undefined) {
    const fix = `Give it an absolute path, or pass on a provider's argument: async (run) => rowsFrom('${path}')(run).`
    throw dataError(`rowsFrom('${path}') does not know its test file here. ${fix}`)
  }
  const file = resolve(folder, path)
  const name = relative('', file)
  const format = extname(file).toLowerCase()
  if (!['.csv', '.tsv', '.txt', '.json'].includes(format)) {
    throw dataError(`${name}: rowsFrom reads .csv, .tsv and .json files. Save it as one of those.`)
  }
  const text = readText(file, name).replace(/\r\n?/g, '\n')
  const rows = format === '.json' ? parseJson(text, name) : parseCsv(text, name, format === '.csv' ? ',' : '\t')
  if (rows.length === 0) throw dataError(`${name} has no rows, so there is nothing to test. Add one, or use @skip.`)
  if (rows.length > MAX_ROWS) throw tooManyRows(name)
  return columns.length > 0 ? withCellProperties(rows, columns, name, context) : rows
}

function readText(file: string, name: string): string {
  const stats = statSync(file, { throwIfNoEntry: false })
  if (!stats) {
    const siblings = entriesOf(dirname(file)).map((entry) => entry.name)
    throw dataError(
      `${name} does not exist.${didYouMean(basename(file), siblings)} The path of rowsFrom starts at the test file.`,
    )
  }
  if (!stats.isFile()) throw dataError(`${name} is not a file.`)
  if (stats.size > MAX_FILE_MEGABYTES * 1024 * 1024) {
    throw dataError(`${name} is larger than ${MAX_FILE_MEGABYTES} MB, which is the limit. Split it.`)
  }
  try {
    return decodeText(readFileSync(file), name)
  } catch (error) {
    throw dataError((error as Error).message)
  }
}

function parseJson(text: string, name: string): Row[] {
  let value: unknown
  try {
    value = text.trim() === '' ? [] : JSON.parse(text)
  } catch (error) {
    const { message } = error as Error
    const line = text.slice(0, errorOffset(message, text)).split('\n').length
    throw dataError(
      `${name}:${line}: this is not valid JSON: ${message.replace(/( in JSON)? at position.*|, (\.\.\.)?".*/s, '')}.`,
    )
  }
  if (!Array.isArray(value))
    throw dataError(`${name}:1: expected an array of row objects, but got ${describeType(value)}.`)
  refuseLongIntegers(text, name)
  const wrong = value.findIndex((row) => !isPlainObject(row))
  if (wrong < 0) return value
  throw dataError(
    `${name}: row ${wrong + 1} is ${describeType(value[wrong])}. Write each row as an object: { "value": 1 }.`,
  )
}

/** An exported id of 19 digits would silently become another id. */
function refuseLongIntegers(text: string, name: string): void {
  if (!/\d{16}/.test(text)) return
  for (const { 0: token, index } of text.replace(/\\./g, '__').matchAll(/"[^"]*"|[\d.eE+-]+/g)) {
    if (!/^-?\d{16,}$/.test(token) || String(Number(token)) === token) continue
    const line = text.slice(0, index).split('\n').length
    throw dataError(`${name}:${line}: a whole number here has too many digits to be read exactly. Put it in quotes.`)
  }
}

/** V8 gives no position for an unexpected token, so the shortest start of the text that has one is searched for. */
function errorOffset(message: string, text: string): number {
  const position = /at position (\d+)/.exec(message)?.[1]
  if (position !== undefined) return Number(position)
  let [low, high] = [0, text.trimEnd().length]
  while (low < high) {
    const middle = Math.floor((low + high) / 2)
    if (hasUnexpectedToken(text.slice(0, middle + 1))) high = middle
    else low = middle + 1
  }
  return low
}

function hasUnexpectedToken(text: string): boolean {
  try {
    JSON.parse(text)
    return false
  } catch (error) {
    return (error as Error).message.endsWith('is not valid JSON')
  }
}
