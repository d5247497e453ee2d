import assert from 'node:assert/strict'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import fc from 'fast-check'
import { each, rowsFrom } from 'staf'
import { splitRow } from '../../../src/base/values/properties'
import { parseCsv } from '../../../src/core/discover/data/csv'
import { readRows } from '../../../src/core/discover/data/read-rows'
import { tempDir } from '../../support/project'

function read(name, content, columns = []) {
  const dir = tempDir()
  writeFileSync(join(dir, name), content)
  return readRows(name, { folder: dir, declared: { rate: { values: [0.5, 1000] } } }, columns)
}

const CLEAN = [
  { name: 'Zoë', pin: '007', rate: '1,5' },
  { name: 'Al; "Jr."', pin: '', rate: '2' },
]
const COMMAS = 'name,pin,rate\nZoë,007,"1,5"\n"Al; ""Jr.""",,2\n'
const SEMICOLONS = 'name;pin;rate\r\nZoë;007;1,5\r\n"Al; ""Jr.""";;2\r\n'
const TABS = 'name\tpin\trate\nZoë\t007\t1,5\nAl; "Jr."\t\t2'

export class RowFilesTest {
  @each([
    { label: 'commas', content: COMMAS },
    { label: 'semicolons and a byte-order mark', content: `\ufeff${SEMICOLONS};;\r\n\r\n` },
    { label: 'tabs', name: 'a.tsv', content: TABS },
    { label: 'UTF-16', content: Buffer.from(`\ufeff${TABS}`, 'utf16le') },
    { label: 'a sep line', content: `sep=;\r\n${SEMICOLONS}` },
    { label: 'a padded title', content: `Rates;;\r\n;;\r\n${SEMICOLONS}` },
    { label: 'a title of several words', content: `Rates of May, by user\n${SEMICOLONS}` },
    { label: 'empty columns', content: COMMAS.replace(/^(.+)$/gm, ',$1,') },
    { label: 'a space after each comma', content: 'name, pin, rate\nZoë, 007, "1,5"\n"Al; ""Jr.""", , 2\n' },
    { label: 'spaces beside quotes', content: 'name,pin,"rate" \nZoë,007, "1,5"\u00a0\n"Al; ""Jr."""\t,""  ,2\n' },
    { label: 'JSON', name: 'a.json', content: `\ufeff${JSON.stringify(CLEAN)}` },
  ])
  readsAFileHoweverItWasSaved({ name = 'a.csv', content }) {
    assert.deepEqual(read(name, content), CLEAN)
  }

  keepsOneColumnWhole() {
    assert.deepEqual(read('a.csv', 'query\na;b\n c|d\ne'), [{ query: 'a;b' }, { query: ' c|d' }, { query: 'e' }])
  }

  @each([
    {
      label: 'a long row',
      content: 'a,b\n"1\n2",3\n\n4,5,6\n',
      message: /a\.csv:5: this row has 3 cells, but the header on line 1 has 2/,
    },
    { label: 'a short row', content: 'a;b\n1;2\nTotal\n', message: /a\.csv:3: this row has 1 cell,/ },
    { label: 'decimal commas in one column', content: 'rate\n1,5\n2,5\n', message: /a\.csv:2: this row has 2 cells/ },
    { label: 'an open quote', content: 'a,b\n1,2\n"3,4\n5,6\n', message: /a\.csv:3: a quote is opened/ },
    { label: 'equal names', content: 'a,a\n1,2', message: /a\.csv:1: .* two columns named "a"/ },
    { label: 'a column with no name', content: 'a,,c\n1,2,3', message: /a\.csv:2: column 2 has a value, but no name/ },
    { label: 'no header', content: '1,2\n3,4', message: /a\.csv:1: .* Add a header/ },
    { label: 'a second header', content: 'a,b\n1,2\na,b', message: /a\.csv:3: this row repeats the header/ },
    { label: 'only a header', content: 'a,b\n,\n', message: /a\.csv has no rows/ },
    {
      label: 'Windows-1252',
      content: Buffer.from('name\nZoë', 'latin1'),
      message: /a\.csv:2: this is not valid UTF-8/,
    },
    { label: 'too many rows', content: `n\n${'1\n'.repeat(100_001)}`, message: /more than 100,000 rows/ },
    { label: 'a workbook', name: 'a.xlsx', content: 'PK', message: /reads \.csv, \.tsv and \.json/ },
    {
      label: 'a comma too many',
      name: 'a.json',
      content: '[\n{"a": 1},\n]\n',
      message: /a\.json:3: this is not valid JSON/,
    },
    {
      label: 'a comma missing',
      name: 'a.json',
      content: '[\n{"a": 1}\n{"a": 2}]',
      message: /a\.json:3: this is not valid JSON/,
    },
    {
      label: 'a number that would lose digits',
      name: 'a.json',
      content:
        '[{"a": "\\"9007199254740993", "b": 9007199254740991, "c": 0.12345678901234567},\n{"a": 9007199254740993}]',
      message: /a\.json:2: a whole number here has too many digits/,
    },
    { label: 'a JSON object', name: 'a.json', content: '{"rows": []}', message: /expected an array of row objects/ },
    { label: 'a JSON number', name: 'a.json', content: '[{}, 2]', message: /row 2 is a number/ },
  ])
  namesTheFileAndLineOfAMistake({ name = 'a.csv', content, message }) {
    assert.throws(() => read(name, content), { name: 'DataError', message })
  }

  readsPropertiesAsASpreadsheetSavesThem() {
    const table = 'Tags;SKIP;Rate\nui;FALSCH;0,5\nui;0.0;5E-01\nui;Ｎｏ;０．５\nui;off;1,000'
    assert.deepEqual(
      read('a.csv', table, ['Tags', 'skip', 'rate']).map((row) => splitRow(row).properties),
      [0.5, 0.5, 0.5, '1,000'].map((rate) => ({ tags: ['ui'], skip: false, rate })),
    )
    const [row] = read('a.json', '[{ "tags": [" ui ", "a,b"], "rate": ["0.5"] }]', ['tags', 'rate'])
    assert.deepEqual(splitRow(row).properties, { tags: ['ui', 'a', 'b'], rate: [0.5] })
  }

  namesAColumnOrACellThatCannotBeAProperty() {
    assert.throws(() => read('a.csv', 'n,tag\n1,x', ['tags']), {
      name: 'DataError',
      message: /a\.csv: .*Did you mean "tag"/,
    })
    assert.throws(() => read('a.csv', 'n,timeout\n1,2s\n2,soon', ['timeout']), {
      name: 'DataError',
      message: /a\.csv: row 2: timeout/,
    })
    assert.throws(() => rowsFrom('a.csv', { property: ['tags'] } as never), /takes options such as/)
  }

  readsBackWhatASpreadsheetWrites() {
    const cell = fc.string({ unit: fc.constantFrom(...'ab1 ,;\t|"\n'), maxLength: 5 })
    const rows = fc.array(
      fc.tuple(
        cell,
        cell,
        cell.map((text) => `x${text}`),
      ),
      { minLength: 1, maxLength: 5 },
    )
    const property = fc.property(rows, fc.constantFrom(',', ';', '\t'), (table, delimiter) => {
      const quoted = (text) =>
        /["\n]/.test(text) || text.includes(delimiter) ? `"${text.replaceAll('"', '""')}"` : text
      const text = [['one', 'two', 'three'], ...table].map((cells) => cells.map(quoted).join(delimiter)).join('\n')
      assert.deepEqual(
        parseCsv(text, 'a.csv', ','),
        table.map(([one, two, three]) => ({ one, two, three })),
      )
    })
    fc.assert(property, { seed: 7, numRuns: 300 })
  }
}
