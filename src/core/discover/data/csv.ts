/** Reads a table as a spreadsheet saves it. Where the file could mean two things, it throws and names the line. */
import { parse } from 'csv-parse/sync'
import type { Row } from '../../../base/model/rows'
import { plural } from '../../../base/values/plain-text'
import { dataError, MAX_ROWS, tooManyRows } from '../rows'

interface CsvRecord {
  cells: string[]
  /** The line on which it starts. */
  line: number
  lastLine: number
}

/** The first wins a tie: a comma is far more common inside a cell than a tab or a semicolon is. */
const DELIMITERS = ['\t', ';', ',', '|']
const SAMPLE_RECORDS = 50
/** Excel's way to name the delimiter, on the first line. */
const SEP_LINE = /^"?sep=(.)"?[,;\t]*(?=\n)/i

const isBlank = (cell: string): boolean => cell.trim() === ''

/** `text` has line feeds only. `usual` is the delimiter of the file's extension. */
export function parseCsv(text: string, name: string, usual: string): Row[] {
  const fail = (line: number, problem: string): never => {
    throw dataError(`${name}:${line}: ${problem}`)
  }
  const body = text.replace(SEP_LINE, '')
  const delimiter = SEP_LINE.exec(text)?.[1] ?? detectDelimiter(body, usual)
  const [sample] = withoutTitle(readRecords(body, delimiter, SAMPLE_RECORDS).records)
  // In `name, price` the space belongs to the delimiter, so it is dropped from the rows too.
  const skipsSpaces =
    sample !== undefined && sample.cells.length > 1 && sample.cells.slice(1).every((cell) => cell.startsWith(' '))
  const read = readRecords(body, delimiter, MAX_ROWS + SAMPLE_RECORDS, skipsSpaces)
  if (read.problem) fail((read.records.at(-1)?.lastLine ?? 0) + 1, read.problem)
  const [header, ...records] = withoutTitle(read.records)
  if (!header) return []
  if (records.length > MAX_ROWS) throw tooManyRows(name)

  const keys = header.cells.map((cell) => cell.trim())
  const width = keys.findLastIndex((key) => key !== '') + 1
  const twice = keys.find((key, index) => key !== '' && keys.indexOf(key) < index)
  if (twice) fail(header.line, `the header has two columns named "${twice}". Rename one.`)
  if (keys.every((key) => /^[-+]?[\d.,]*$/.test(key)))
    fail(header.line, 'this line holds only numbers, but must name the columns. Add a header.')
  return records.map(({ cells, line }) => {
    const unnamed = cells.findIndex((cell, index) => !keys[index] && !isBlank(cell))
    if (cells.length < width || unnamed >= keys.length) {
      const fix = `Put quotes around a cell that holds ${JSON.stringify(delimiter)}, and remove notes above and below the table.`
      fail(
        line,
        `this row has ${plural(cells.length, 'cell')}, but the header on line ${header.line} has ${width}. ${fix}`,
      )
    }
    if (unnamed >= 0) fail(line, `column ${unnamed + 1} has a value, but no name in the header on line ${header.line}.`)
    if (width > 1 && keys.every((key, index) => key === (cells[index] ?? '').trim()))
      fail(line, 'this row repeats the header. Remove it.')
    return Object.fromEntries(keys.flatMap((key, index) => (key === '' ? [] : [[key, cells[index]]])))
  })
}

/** Empty rows are left out. `problem` is set if the text after the last record cannot be read. */
function readRecords(
  text: string,
  delimiter: string,
  limit: number,
  skipsSpaces = false,
): { records: CsvRecord[]; problem?: string } {
  const records: CsvRecord[] = []
  const keep = (cells: string[], { lines }: { lines: number }): string[] | undefined => {
    if (cells.every(isBlank)) return undefined
    records.push({ cells, line: lines - cells.join('').split('\n').length + 1, lastLine: lines })
    return cells
  }
  try {
    parse(withoutSpacesAroundQuotes(text, delimiter), {
      delimiter,
      record_delimiter: '\n',
      relax_column_count: true,
      relax_quotes: true,
      ltrim: skipsSpaces,
      to: limit,
      on_record: keep,
    })
    return { records }
  } catch (error) {
    if (Object(error).code !== 'CSV_QUOTE_NOT_CLOSED') return { records, problem: (error as Error).message }
    return { records, problem: 'a quote is opened and never closed. Inside quotes, write a quote twice.' }
  }
}

/** With a space beside them, the parser would take a cell's quotes for text. */
function withoutSpacesAroundQuotes(text: string, delimiter: string): string {
  const ends = `\\n\\u{${delimiter.codePointAt(0)?.toString(16)}}`
  const [spaces, quoted] = [`[^\\S${ends}]*`, '"[^"]*(?:""[^"]*)*"']
  const cell = new RegExp(`(?<![^${ends}])(?:${spaces}(${quoted})${spaces}(?![^${ends}])|${quoted})`, 'gu')
  return text.includes('"') ? text.replace(cell, (whole, inner) => inner ?? whole) : text
}

/** The delimiter that splits the header, and gives the most rows the header's number of cells. */
function detectDelimiter(text: string, usual: string): string {
  let best = { delimiter: usual, rows: 0 }
  for (const delimiter of DELIMITERS.filter((each) => text.includes(each))) {
    const table = withoutTitle(readRecords(text, delimiter, SAMPLE_RECORDS).records)
    const width = table[0]?.cells.length ?? 0
    const rows = width > 1 ? table.filter(({ cells }) => cells.length === width).length : 0
    if (rows > best.rows) best = { delimiter, rows }
  }
  return best.delimiter
}

/**
 * A title is a row with one filled cell above a table of several columns. It could also be the header of a single
 * column whose values hold the delimiter, so it must show that it is not: by empty cells, a gap, or several words.
 */
function withoutTitle(records: CsvRecord[]): CsvRecord[] {
  const filled = ({ cells }: CsvRecord): number => cells.filter((cell) => !isBlank(cell)).length
  const start = records.slice(0, SAMPLE_RECORDS).findIndex((record) => filled(record) > 1)
  const [last, header, first] = [records[start - 1], records[start], records[start + 1]]
  if (!last || !header || !first || first.cells.length === 1) return records
  const isTitle = last.cells.length > 1 || header.line > last.lastLine + 1 || /\S\s+\S/.test(last.cells[0] as string)
  return isTitle ? records.slice(start) : records
}
