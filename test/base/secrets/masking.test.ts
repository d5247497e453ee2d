import assert from 'node:assert/strict'
import querystring from 'node:querystring'
import { inspect, stripVTControlCharacters } from 'node:util'
import fc from 'fast-check'
import { MaskedStream } from '../../../src/base/values/mask'
import { SecretSet } from '../../../src/base/values/secrets/secret-set'

const hex = (char, digits) => char.charCodeAt(0).toString(16).padStart(digits, '0')
const json = (text) => JSON.stringify(text).slice(1, -1)
const HTML = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;', "'": '&#39;' }

function inUrl(part, text) {
  const url = new URL('http://shop.test/')
  url[part] = `x${text}x`
  return url[part].replace(/^[#?]?x|x$/g, '')
}

const ESCAPINGS = {
  encodeURIComponent,
  encodeURI,
  escape,
  form: (text) => new URLSearchParams({ v: text }).toString().slice(2),
  querystring: querystring.escape,
  password: (text) => inUrl('password', text),
  fragment: (text) => inUrl('hash', text),
  lowerCaseHex: (text) => encodeURIComponent(text).replace(/%../g, (code) => code.toLowerCase()),
  json,
  php: (text) => json(text).replaceAll('/', '\\/'),
  python: (text) => json(text).replace(/[^ -~]/g, (char) => `\\u${hex(char, 4)}`),
  go: (text) => json(text).replace(/[<>&]/g, (char) => `\\u${hex(char, 4)}`),
  dotNet: (text) => text.replace(/[^\w ]/g, (char) => `\\u${hex(char, 4).toUpperCase()}`),
  inspect: (text) => inspect(text, { breakLength: Infinity }).slice(1, -1),
  html: (text) => text.replace(/[&<>"']/g, (char) => HTML[char]),
  htmlHex: (text) => text.replace(/[^\w]/gu, (char) => `&#x${char.codePointAt(0).toString(16)};`),
}

const secret = fc
  .array(fc.constantFrom(...'abZ09 /+=&%\\"\'<>@$#?:;é€😀'), { minLength: 1, maxLength: 12 })
  .map((chars) => `Qx${chars.join('')}Kv7L`)
const escapings = fc.array(fc.constantFrom(...Object.keys(ESCAPINGS)), { maxLength: 2 })
const escaped = (text, names) => names.reduce((sofar, name) => ESCAPINGS[name](sofar), text)
const cuts = fc.array(fc.nat(200), { maxLength: 6 })
const maskOf = (value) => SecretSet.of([['KEY', value]]).mask

function split(text, at) {
  const indexes = [0, ...at.map((index) => index % (text.length + 1)).sort((a, b) => a - b), text.length]
  return indexes.slice(1).map((end, index) => text.slice(indexes[index], end))
}

function streamed(secrets, pieces) {
  let shown = ''
  const stream = new MaskedStream({ secrets }, (text) => {
    shown += text
  })
  for (const piece of pieces) stream.write(piece)
  stream.flush()
  return shown
}

export class MaskingTest {
  async findsAValueUnderAnyTwoEscapingsWithColoursInsideAndHoweverItIsSplit() {
    const property = fc.property(secret, escapings, cuts, cuts, (value, names, colorsAt, splitAt) => {
      const secrets = SecretSet.of([['KEY', value]])
      const text = `before ${split(escaped(value, names), colorsAt).join('\x1b[7m')} after\n`
      const masked = secrets.mask(text)
      assert.equal(stripVTControlCharacters(masked), 'before [secret KEY] after\n')
      assert.equal(masked.split('\x1b[7m').length, colorsAt.length + 1)
      assert.equal(streamed(secrets, split(text, splitAt)), masked)
    })
    fc.assert(property, { seed: 14, numRuns: 1500 })
  }

  async findsAValueInBase64AtEachAlignment() {
    const around = fc.string({ maxLength: 5 })
    const encoding = fc.constantFrom('base64', 'base64url')
    const wrap = fc.constantFrom(0, 16)
    const property = fc.property(
      secret,
      around,
      around,
      encoding,
      wrap,
      cuts,
      (value, before, after, kind, width, at) => {
        const encoded = Buffer.from(before + value + after).toString(kind)
        const text = width ? encoded.replace(/.{16}/g, '$&\r\n') : encodeURIComponent(encoded)
        const secrets = SecretSet.of([['KEY', value]])
        const masked = secrets.mask(text)
        const left = decodeURIComponent(masked).replace(/\[secret KEY\]|[=\r\n]/g, '')
        // What is left holds the bytes around the value, and at most 4 of its bits at each edge.
        assert.ok(left.length <= 1 + Math.ceil((before.length * 4) / 3) + Math.ceil((after.length * 4) / 3), masked)
        assert.equal(streamed(secrets, split(text, at)), masked)
      },
    )
    fc.assert(property, { seed: 14, numRuns: 500 })
  }

  async leavesOtherTextAloneAndMasksTwiceAsOnce() {
    const pieces = [
      'p&ss "word"',
      'p%26ss+%22word%22',
      'p&ss',
      'secret',
      '[secret ',
      '\\',
      '%',
      '&amp;',
      '\n',
      'x',
      '\x1b[0m',
    ]
    const secrets = SecretSet.of(Object.entries({ WORD: 'p&ss "word"', SHORT: 'secret' }))
    const property = fc.property(fc.array(fc.constantFrom(...pieces)), fc.string(), cuts, (parts, other, at) => {
      const text = parts.join('')
      const masked = secrets.mask(text)
      assert.equal(secrets.mask(masked), masked)
      assert.equal(streamed(secrets, split(text, at)), masked)
      assert.equal(streamed(secrets, split(other, at)), other)
    })
    fc.assert(property, { seed: 14, numRuns: 500 })
  }

  async findsTheOtherFormsThatAValueTakes() {
    const token = 'Zq9xKv7LmPw2Rt5Yb8Nc3Hd6'
    const cases = [
      ['a"b/c\\d', json(json(json('a"b/c\\d'))), '[secret KEY]'],
      ['café&crème', 'caf&eacute;&amp;cr&egrave;me', '[secret KEY]'],
      ['café', "b'caf\\xc3\\xa9'", "b'[secret KEY]'"],
      ['00481516', 'pin: 481516', 'pin: [secret KEY]'],
      [`${token}\n`, `(${token})`, '([secret KEY])'],
      ['{\n  "key": "first line",\n  "other": "second line"\n}', '> "other": "second line" }', '> [secret KEY] }'],
      [token, `expected '${token.slice(0, 15)}…' to be`, "expected '[secret KEY]…' to be"],
      [token, `${token.slice(0, 15)} is only like it`, `${token.slice(0, 15)} is only like it`],
      [token, Buffer.from(token, 'utf16le').toString('latin1'), '[secret KEY]\0'],
      [token, JSON.stringify(`Zq9x\x1b[7m${token.slice(4)}`), '"[secret KEY]\\u001b[7m"'],
      [token, `"{"a":${token.slice(0, 10)}"... is not valid JSON`, '"{"a":[secret KEY]"... is not valid JSON'],
      ['Zq9x\\Kv7L', new URL('http://shop.test/Zq9x\\Kv7L').pathname, '/[secret KEY]'],
      ['Zq9x"Kv7L', btoa(json('Zq9x"Kv7L')), '[secret KEY]'],
      ['Zq9x/Kv7L', btoa('qa:Zq9x%2FKv7L'), 'cWE6[secret KEY]'],
      ['7', 'a7b%37', 'a[secret KEY]b[secret KEY]'],
    ]
    for (const [value, text, expected] of cases) assert.equal(maskOf(value)(text), expected)
  }

  async findsTheCredentialsOfAUrlOrConnectionStringAlone() {
    const cases = [
      ['postgres://qa:Zq9x%2FKv7L@db/shop', 'qa Zq9x/Kv7L Zq9x%2FKv7L db', 'qa [secret KEY] [secret KEY] db'],
      ['redis://:Zq9x@Kv7L@db', `Basic ${btoa('qa:Zq9x@Kv7L')}`, 'Basic cWE6[secret KEY]'],
      ['https://Zq9xKv7L@git.test/shop', 'Zq9xKv7L git.test', '[secret KEY] git.test'],
      ['https://shop.test/?region=eu-west-1&api_key=Zq9xKv7L', 'eu-west-1 Zq9xKv7L', 'eu-west-1 [secret KEY]'],
      ['Server=db-01.test;Password=Zq9x%Kv7L;', 'db-01.test Zq9x%Kv7L', 'db-01.test [secret KEY]'],
      [
        'postgres://qa:password@db',
        'resets a password at postgres://qa:password@db',
        'resets a password at [secret KEY]',
      ],
    ]
    for (const [value, text, expected] of cases) assert.equal(maskOf(value)(text), expected)
  }

  async aStreamHoldsBackOnlyWhatMayStartASecret() {
    const shown: string[] = []
    const stream = new MaskedStream({ secrets: SecretSet.of([['KEY', 'hunter2']]) }, (text) => shown.push(text))
    for (const piece of ['Continue? ', '100% of a&b\\c h\n', 'key=hun', 'ter2 and hun', 'gry\n']) stream.write(piece)
    assert.deepEqual(shown, ['Continue? ', '100% of a&b\\c h\n', 'key=', '[secret KEY] and ', 'hungry\n'])
  }

  async followsItsVariablesAndForgetsNoValue() {
    const variables: Record<string, string> = { FIRST: 'one-value' }
    const secrets = new SecretSet(['FIRST', 'LATER', 'NEVER'], () => variables)
    const heard: string[] = []
    secrets.onAdded((added) => heard.push(...added.flat()))
    Object.assign(variables, { FIRST: 'two-value', LATER: 'three-value' })
    assert.equal(secrets.mask('one-value two-value three-value'), '[secret FIRST] [secret FIRST] [secret LATER]')
    assert.deepEqual([heard, secrets.namesWithoutValue], [['FIRST', 'two-value', 'LATER', 'three-value'], ['NEVER']])
  }
}
