/** Compares two PNG images within a tolerance, and draws where they differ. */
import pixelmatch from 'pixelmatch'
import { PNG } from 'pngjs'

export interface Tolerance {
  /** How far a pixel's colour may be off, from 0 to 1. Default: 0.2. */
  threshold?: number | undefined
  /** How many pixels may differ. Default: 0. */
  maxDiffPixels?: number | undefined
  /** The share of pixels that may differ, from 0 to 1. With `maxDiffPixels` too, the stricter one counts. */
  maxDiffPixelRatio?: number | undefined
}

interface ImageDifference {
  /** Such as `120 pixels (0.01%) differ, within 40×12 at (8, 16)`. */
  summary: string
  /** A PNG with the differing pixels in red. Encoding is slow, so it is done on demand. */
  draw(): Buffer
}

export function isPng(bytes: Uint8Array): boolean {
  return Buffer.from(bytes.subarray(0, 8)).toString('hex') === '89504e470d0a1a0a'
}

/** Throws if either is not a PNG. */
export function compareImages(expected: Buffer, actual: Buffer, tolerance: Tolerance): ImageDifference | undefined {
  if (expected.equals(actual)) return undefined
  const [before, after] = [PNG.sync.read(expected), PNG.sync.read(actual)]
  const [width, height] = [Math.max(before.width, after.width), Math.max(before.height, after.height)]
  const diff = new PNG({ width, height })
  const { threshold = 0.2, maxDiffPixels, maxDiffPixelRatio } = tolerance
  const count = pixelmatch(padded(before, diff), padded(after, diff), diff.data, width, height, { threshold })
  const draw = (): Buffer => PNG.sync.write(diff)
  if (before.width !== after.width || before.height !== after.height) {
    return { summary: `the size is ${after.width}×${after.height}, not ${before.width}×${before.height}`, draw }
  }
  const limits = [maxDiffPixels, maxDiffPixelRatio === undefined ? undefined : maxDiffPixelRatio * width * height]
  const given = limits.filter((limit) => limit !== undefined)
  if (count <= (given.length > 0 ? Math.min(...given) : 0)) return undefined
  const percent = Number(((100 * count) / (width * height)).toPrecision(3))
  const pixels = count === 1 ? `1 pixel (${percent}%) differs` : `${count} pixels (${percent}%) differ`
  return { summary: `${pixels}, within ${redArea(diff)}`, draw }
}

function padded(image: PNG, { width, height }: PNG): Buffer {
  if (image.width === width && image.height === height) return image.data
  const larger = new PNG({ width, height })
  PNG.bitblt(image, larger, 0, 0, image.width, image.height, 0, 0)
  return larger.data
}

/** The smallest rectangle around the pixels that pixelmatch marked. It draws all others grey or yellow. */
function redArea({ data, width, height }: PNG): string {
  let [left, top, right, bottom] = [width, height, 0, 0]
  for (let y = 0, at = 0; y < height; y++) {
    for (let x = 0; x < width; x++, at += 4) {
      if (data[at] !== 255 || data[at + 1] !== 0) continue
      left = Math.min(left, x)
      right = Math.max(right, x)
      top = Math.min(top, y)
      bottom = y
    }
  }
  return `${right - left + 1}×${bottom - top + 1} at (${left}, ${top})`
}
