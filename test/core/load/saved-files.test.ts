import assert from 'node:assert/strict'
import { each } from 'staf'
import { findEnvMistakes } from '../../../config/env-mistakes'
import { config, project } from '../../support/project'

const utf16 = (text) => Buffer.from(`\ufeff${text}`, 'utf16le')
const latin1 = (text) => Buffer.from(text, 'latin1')

export class SavedFilesTest {
  @each([
    { label: 'CommonJS', type: 'commonjs' },
    { label: 'ESM', type: 'module' },
  ])
  async aSourceFileIsReadRightOrRefusedByName({ type }) {
    const test = (text, head = '') => `${head}\nexport class A { runs() { trace(${text}) } }`
    const got = await project({
      'package.json': `\ufeff${JSON.stringify({ type })}`,
      'tsconfig.json': '\ufeff{ "extends": "./base.json" }',
      'base.json': utf16('{ "compilerOptions": { "paths": { "@word": ["./src/word.js"] } } }'),
      'src/word.js': utf16(`export const word = 'ü'`),
      'src/rows.json': latin1('\n["ü"]'),
      'test/._a.test.ts': Buffer.from([0, 5, 22, 7, 0, 2, 0, 0, 0xe2]),
      'test/a.test.ts': utf16(test(`'é' + word`, `import { word } from '@word'`)),
      'test/b.test.ts': latin1(test(`'plain'`, '// by Jürgen')),
      'test/c.test.ts': latin1(test(`'ungültig'`)),
      'test/d.test.js': latin1(test(`'ungültig'`)),
      'test/e.test.ts': test(`'\uFFFD'`),
      'test/f.test.ts': test('rows', `import rows from '../src/rows.json'`),
    }).run()
    assert.deepEqual([got.exit, got.trace], [1, ['éü', 'plain', '\uFFFD']])
    assert.deepEqual(
      got.report.errors.map(({ message }) => message),
      ['test/c.test.ts', 'test/d.test.js', 'src/rows.json'].map(
        (file) => `${file}:2: this is not valid UTF-8. Save the file as UTF-8.`,
      ),
    )
  }

  envLinesThatAreLikelyMisreadAreNamed() {
    const mistakes = {
      'A=abc#123': /# starts a comment/,
      'A=#fff': /# starts a comment/,
      'A="C:\\new"': /line breaks/,
      'A="CORP\\robin"': /line breaks/,
      'A="logs\\a\\run"': /line breaks/,
      'set A=1': /sets nothing/,
      '$env:A = 1': /sets nothing/,
      'A="abc': /quotes do not enclose/,
      'A=“abc”': /quotes do not enclose/,
      'A="abc\nB="': /quote is not closed/,
      'A\0=\x001\0': /another encoding/,
      [Buffer.from('NAME=1').toString('utf16le')]: /another encoding/,
    }
    const clean = `# note\r\n\r\nexport A=1 # note\nB='a#b'\nC="one\\ntwo" #note\nD="two\nlines"\nE=C:\\new\nF=\nG: 1\nH=it's\nI= # none\n`
    assert.deepEqual(findEnvMistakes(clean, '.env'), [])
    for (const [line, message] of Object.entries(mistakes)) {
      const warnings = findEnvMistakes(`${clean}${line}\nZ=1`, '.env')
      assert.equal(warnings.length, 1, line)
      assert.match(warnings[0], /^\.env:13: /, line)
      assert.match(warnings[0], message, line)
    }
  }

  async anEnvWarningKeepsDotenvsValueAndShowsNoneOfIt() {
    const site = project({
      '.env': 'PASSWORD=hunter#2x9\n',
      '.env.ci': Buffer.concat([utf16('A=1\r\n'), Buffer.from('TOKEN=k7q\r\n')]),
      'test/a.test.ts': 'export class A { runs() { trace(process.env.PASSWORD, process.env.A) } }',
    })
    const got = await site.run(['-e', 'ci', '--workers', '1'])
    assert.deepEqual([got.exit, got.trace], [0, ['hunter 1']])
    assert.deepEqual(
      got.report.warnings.map((text) => text.split(' ')[0]),
      ['.env:1:', '.env.ci:2:'],
    )
    assert.doesNotMatch(got.output, /hunter|2x9|k7q/)
    site.write({ 'staf.config.ts': config('', `throw new Error('no TOKEN')`) })
    assert.match((await site.staf(['-e', 'ci'])).stderr, /\.env\.ci:2: .*another encoding.*no TOKEN/s)
  }
}
