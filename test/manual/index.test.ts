// The index lists every public name and no other, and each link leads to a page that has the name.
import assert from 'node:assert/strict'
import { linksIn } from './links'
import { read } from './pages'

const SECTIONS = { config: 'Config keys', command: 'Commands', flag: 'Flags', reporter: 'Reporters' }
const PREFIXES = { command: 'staf ', flag: '--' }

/** A nested config key has a word for each level. */
const publicNames = read('public-names.txt')
  .split('\n')
  .map((line) => line.split(' '))
  .flatMap(([kind, name, exported]) => {
    if (kind === 'export') return [{ section: `\`${name}\``, words: [exported] }]
    return kind in SECTIONS ? [{ section: SECTIONS[kind], words: `${PREFIXES[kind] ?? ''}${name}`.split('.') }] : []
  })

const rows = read('docs/reference/index.md')
  .split(/^## /m)
  .flatMap((text) =>
    [...text.matchAll(/^\| (`.*?) \| (.*)/gm)].map(([, names, meaning]) => ({
      section: text.split('\n')[0],
      words: [...names.matchAll(/`(.*?)`/g)].map(([, word]) => word),
      linkedText: linksIn(meaning)
        .map(({ path }) => read(`docs/reference/${path}`))
        .join(''),
    })),
  )

const lists = (row, { section, words }) => row.section === section && words.every((word) => row.words.includes(word))

export class IndexTest {
  async hasEveryPublicName() {
    assert.deepEqual(
      publicNames.filter((name) => !rows.some((row) => lists(row, name))),
      [],
    )
  }

  async hasNoOtherName() {
    const isPublic = (row, word) =>
      publicNames.some(({ section, words }) => section === row.section && words.includes(word))
    assert.deepEqual(
      rows.flatMap((row) => row.words.filter((word) => !isPublic(row, word))),
      [],
    )
  }

  async linksEachNameToAPageThatHasIt() {
    // A type is explained through what it describes, and the guards `isX` and `assertX` as the kind `X`.
    const isExplained = (word, text) =>
      /^[A-Z]/.test(word) ? text !== '' : text.includes(word.replace(/^(is|assert)(?=[A-Z])|^staf /, ''))
    assert.deepEqual(
      rows.flatMap(({ words, linkedText }) => words.filter((word) => !isExplained(word, linkedText))),
      [],
    )
  }
}
