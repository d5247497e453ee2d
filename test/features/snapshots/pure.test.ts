import assert from 'node:assert/strict'
import fc from 'fast-check'
import { PNG } from 'pngjs'
import { baselineName, labelPart, parseBaselineName, testPart } from '../../../src/features/snapshots/baseline-names'
import { compareImages } from '../../../src/features/snapshots/compare-images'

const text = fc.oneof(
  fc.string({ unit: 'grapheme', maxLength: 200 }),
  fc.string({ unit: fc.constantFrom(...'aA-./\\: 1') }),
)

function image(width, height, blackPixels = []) {
  const png = new PNG({ width, height })
  png.data.fill(255)
  for (const [x, y] of blackPixels) png.data.fill(0, 4 * (y * width + x), 4 * (y * width + x) + 3)
  return PNG.sync.write(png)
}

export class BaselineNamesTest {
  async anyNameGivesOneSafeFileNameThatCanBeReadBack() {
    const property = fc.property(text, text, (title, name) => {
      const test = testPart(`a.test.ts::${title}`)
      const file = baselineName(test, labelPart(name), 'chromium-linux', '.png')
      assert.doesNotMatch(file, /[/\\:*?"<>|\s]|^\./)
      assert.ok(Buffer.byteLength(file) < 255)
      assert.deepEqual(parseBaselineName(file), {
        test,
        snapshot: baselineName(test, labelPart(name), undefined, '.png'),
      })
    })
    fc.assert(property, { seed: 16, numRuns: 300 })
  }

  async differentTestsDifferOnAFileSystemThatIgnoresCase() {
    const property = fc.property(text, text, (one, other) => {
      fc.pre(one.normalize() !== other.normalize())
      assert.notEqual(testPart(`a::${one}`).toLowerCase(), testPart(`a::${other}`).toLowerCase())
    })
    fc.assert(property, { seed: 16, numRuns: 300 })
  }
}

export class CompareImagesTest {
  async countsPixelsAgainstTheStricterTolerance() {
    const [plain, dotted] = [
      image(10, 10),
      image(10, 10, [
        [2, 3],
        [6, 7],
      ]),
    ]
    const summary = (tolerance) => compareImages(plain, dotted, tolerance)?.summary
    assert.equal(summary({}), '2 pixels (2%) differ, within 5×5 at (2, 3)')
    const accepted = [{ maxDiffPixels: 2 }, { maxDiffPixelRatio: 0.02 }, { threshold: 1 }]
    const refused = [{ maxDiffPixels: 1 }, { maxDiffPixels: 2, maxDiffPixelRatio: 0.01 }]
    assert.deepEqual(
      [...accepted, ...refused].map((tolerance) => summary(tolerance) === undefined),
      [true, true, true, false, false],
    )
  }

  async noToleranceCoversAnotherSize() {
    const difference = compareImages(image(10, 10), image(12, 8), { maxDiffPixelRatio: 1 })
    assert.equal(difference?.summary, 'the size is 12×8, not 10×10')
    const { width, height } = PNG.sync.read(difference.draw())
    assert.deepEqual([width, height], [12, 10])
  }
}
