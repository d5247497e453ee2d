/** The options of `toHaveScreenshot`, as Playwright names them. */
import type { PageScreenshotOptions } from 'playwright-core'
import { unknownName } from '../../base/errors/suggest'
import { showValue } from '../../base/values/to-json'
import type { Tolerance } from '../../features/snapshots/compare-images'

const CAPTURE_KEYS = [
  'animations',
  'caret',
  'clip',
  'fullPage',
  'mask',
  'maskColor',
  'omitBackground',
  'scale',
  'style',
] as const
const TOLERANCE_LIMITS = { threshold: 1, maxDiffPixels: Infinity, maxDiffPixelRatio: 1, timeout: Infinity }
const KEYS = [...CAPTURE_KEYS, ...Object.keys(TOLERANCE_LIMITS), 'name', 'stylePath']

export interface ScreenshotOptions extends Tolerance, Pick<PageScreenshotOptions, (typeof CAPTURE_KEYS)[number]> {
  name?: string | readonly string[]
  /** Files of CSS to apply while the screenshot is taken, relative to the root. */
  stylePath?: string | readonly string[]
  /** Milliseconds. */
  timeout?: number
}

/** A misspelled or impossible tolerance would silently compare with the default, or accept anything. */
export function checkScreenshotOptions(options: ScreenshotOptions, where: string): ScreenshotOptions {
  const unknownKey = Object.keys(options).find((key) => !KEYS.includes(key))
  if (unknownKey) throw new TypeError(`${where}: ${unknownName('option', unknownKey, KEYS)}`)
  for (const [key, limit] of Object.entries(TOLERANCE_LIMITS)) {
    const value = options[key as keyof typeof TOLERANCE_LIMITS]
    if (value === undefined || (typeof value === 'number' && value >= 0 && value <= limit)) continue
    const range = limit === 1 ? 'from 0 to 1' : 'that is 0 or more'
    throw new TypeError(`${where}: expected ${key} to be a number ${range}, but got ${showValue(value)}.`)
  }
  return options
}
