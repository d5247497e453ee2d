import assert from 'node:assert/strict'
import fc from 'fast-check'
import picomatch from 'picomatch'
import { withCaseInsensitiveNames, withSlashes } from '../../../src/base/os/globs'
import { quoteForWindows, unescapeWord } from '../../../src/base/os/shell-words'
import { toProcesses } from '../../../src/base/os/windows-processes'

export class SystemTextTest {
  aBackslashSeparatesFoldersUnlessItEscapes() {
    const globs = {
      'test\\old\\**\\*.ts': 'test/old/**/*.ts',
      '.\\test\\.cache\\': './test/.cache/',
      'test/old\\a.ts': 'test/old/a.ts',
      'test\\{a,b}\\x': 'test/{a,b}/x',
      'app/\\[id\\]/*': 'app/\\[id\\]/*',
      '\\(old\\)': '\\(old\\)',
      'test/*\\.old.ts': 'test/*\\.old.ts',
    }
    assert.deepEqual(Object.keys(globs).map(withSlashes), Object.values(globs))
  }

  onlyLiteralNamesMatchInAnyCase() {
    const matches = picomatch(withCaseInsensitiveNames('TEST/Größe.v1/**/*Page.ts', true))
    const files = ['test/größe.V1/a/CartPage.ts', 'test/größe.v1/homepage.ts', 'tests/größe.v1/CartPage.ts']
    assert.deepEqual(
      files.map((file) => matches(file)),
      [true, false, false],
    )
    assert.equal(withCaseInsensitiveNames('TEST/*', false), 'TEST/*')
  }

  aWordForWindowsHoldsNothingThatAShellReads() {
    const unit = fc.constantFrom(...'a "\'%!$`&|<>^()\\\n{}“é😀@,;', '{U+0041}', 'escaped:')
    const isSafeAndWhole = (word) => {
      const quoted = quoteForWindows(word)
      const inner = /^"(.*)"$/.exec(quoted)?.[1] ?? quoted
      assert.doesNotMatch(inner, /["%!$`“\n]|\\$/)
      if (!inner.includes(' ')) assert.doesNotMatch(inner, /[&|<>^()]/)
      if (inner === quoted) assert.match(inner, /^[\w:./-]+$/)
      assert.equal(unescapeWord(inner), word)
    }
    fc.assert(fc.property(fc.string({ unit, minLength: 1 }), isSafeAndWhole), { seed: 1, numRuns: 2000 })
    assert.equal(quoteForWindows('a.ts::cart > adds [1]'), '"a.ts::cart > adds [1]"')
    assert.equal(quoteForWindows('a.ts::costs $5'), '"escaped:a.ts::costs {U+0024}5"')
  }

  aProcessIsNoChildOfAYoungerOne() {
    const lines = ['4 0 100', '8 4 200', '12 16 150', '16 4 300', 'Access denied'].map((line) => line.split(' '))
    assert.deepEqual(
      toProcesses(lines).map(({ parent }) => parent),
      [-1, 4, -1, 4],
    )
  }
}
