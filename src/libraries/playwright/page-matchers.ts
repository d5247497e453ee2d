/** The matchers that compare a page with a baseline: `toHaveScreenshot` and `toMatchAriaSnapshot`. */

import { readFileSync } from 'node:fs'
import { extname, resolve } from 'node:path'
import { isDeepStrictEqual } from 'node:util'
import type { Locator, Page } from 'playwright-core'
import { unknownName } from '../../base/errors/usage-error'
import { currentAttempt } from '../../base/globals/current-attempt'
import { realTime } from '../../base/globals/real-time'
import { decodeText } from '../../base/values/decode-text'
import { processMask } from '../../base/values/mask'
import { describeType, fieldOf, isPlainObject } from '../../base/values/type-checks'
import { Baseline } from '../../features/snapshots/baseline'
import { compareImages, isPng } from '../../features/snapshots/compare-images'
import {
  dedent,
  type MatcherResult,
  PASSED,
  toMatchSnapshot as toMatchValueSnapshot,
} from '../../features/snapshots/value-matchers'
import { hasMethod } from './assertion'
import { type PlaywrightRules, playwrightRules, settingsOfAttempt } from './attempt-settings'
import { checkScreenshotOptions, type ScreenshotOptions } from './options'
import { matchAriaTemplate } from './private-api'

/** `timeout` is the `expect`'s own, in milliseconds. */
type State = { isNot?: boolean; timeout?: number }

const DEFAULT_TIMEOUT_MS = 5000
/** A busy machine may need longer for one capture than the assertion's timeout allows for the page to settle. */
const MIN_CAPTURE_TIMEOUT_MS = 15_000
const captureTimeout = (timeout: number): number => timeout && Math.max(timeout, MIN_CAPTURE_TIMEOUT_MS)
const INTERVALS_MS = [100, 100, 250, 500]

export async function toHaveScreenshot(this: State, received: unknown, ...args: unknown[]): Promise<MatcherResult> {
  const matcher = 'toHaveScreenshot'
  const { page, locator } = readTarget(matcher, received)
  const given = readNameAndOptions(matcher, args)
  if (rulesNow()?.ignoreSnapshots) return { ...PASSED, pass: !this.isNot }
  const path = rulesNow()?.snapshotPath('screenshot', given.written)
  if (/\.(?:jpe?g|webp)$/i.test(given.name ?? ''))
    throw new TypeError(`${matcher} takes PNG only, not "${given.name}".`)
  const variant = `${page.context().browser()?.browserType().name() ?? 'browser'}-${process.platform}`
  const { isNot } = this
  const baseName = given.name?.replace(/\.png$/i, '')
  const baseline = new Baseline({ matcher, name: baseName, extension: '.png', variant, isNot, path })
  const options = { ...settingsOfAttempt(baseline.attempt).screenshots, ...given.options }
  const timeout = options.timeout ?? this.timeout ?? DEFAULT_TIMEOUT_MS
  const fail = (why: string): MatcherResult => failure(this, matcher, locator, why)
  const expected = readImage(baseline)
  if (!expected && isNot) return fail(`there is no baseline to differ from\n\nBaseline: ${baseline.path}`)
  if (locator && !(await appears(locator, 'visible', timeout))) return fail(`it was not visible within ${timeout} ms`)

  const { name, stylePath = [], threshold, maxDiffPixels, maxDiffPixelRatio, ...capture } = options
  const files = [stylePath].flat().map((path) => readFileSync(resolve(baseline.settings.root, path), 'utf8'))
  const style = [capture.style, ...files].join('\n').trim() || undefined
  const defaults = { animations: 'disabled', caret: 'hide', scale: 'css' } as const
  const take = () => (locator ?? page).screenshot({ ...defaults, ...capture, style, timeout: captureTimeout(timeout) })
  const { last, unsettled } = await captureUntil(take, timeout, {
    isSame: (before, after) => !compareImages(before, after, options),
    isWanted: (image) => !expected || !compareImages(expected, image, options) !== Boolean(isNot),
  })
  if (unsettled) {
    const change = compareImages(unsettled, last, options)
    baseline.attach({ previous: unsettled, actual: last, diff: change?.draw() })
    const advice = 'Hide what moves with the option "mask", or wait for it first.'
    const summary = `Between the last two screenshots, ${change?.summary}.`
    return fail(`the page was still changing after ${timeout} ms\n\n${summary}\n${advice}`)
  }
  const result = checkImage(baseline, last, options)
  if (isNot) return result ? { pass: false, message: () => '' } : fail('it still matches its baseline')
  return result ? fail(result) : PASSED
}

/**
 * Playwright's `toMatchSnapshot` also takes bytes, with a name that has an extension, and a tolerance for an image.
 * In an unedited suite, the baseline of a text holds that text as it is, too.
 */
export function toMatchSnapshot(this: State, received: unknown, ...args: unknown[]): MatcherResult {
  const matcher = 'toMatchSnapshot'
  const [rules, isNot, isText] = [rulesNow(), Boolean(this.isNot), typeof received === 'string']
  if (!(received instanceof Uint8Array || (rules && isText))) {
    const isName = Array.isArray(args[0]) || (isPlainObject(args[0]) && Object.keys(args[0]).join() === 'name')
    const passed = isName && isText ? [readNameAndOptions(matcher, args).name] : args
    return toMatchValueSnapshot.call(this, received, ...passed)
  }
  if (isNot && !rules) throw new TypeError(`${matcher} cannot be used with "not".`)
  const { name = '', written, options } = readNameAndOptions(matcher, args)
  if (rules?.ignoreSnapshots) return { ...PASSED, pass: !isNot }
  const actual = Buffer.from(received as string)
  const isImage = isPng(actual)
  // Not the name's own extension: text would be masked on its way, and a script would be loaded as a test file.
  const extension = isImage ? '.png' : isText ? '.txt' : '.bin'
  const unnamed = extension.replace('.bin', actual.toString('hex', 0, 3) === 'ffd8ff' ? '.jpg' : '.dat')
  const baseline = new Baseline({
    ...{ matcher, extension, isNot, path: rules?.snapshotPath('snapshot', written, unnamed) },
    name: name.slice(0, name.length - extname(name).length) || undefined,
    variant: isImage ? process.platform : undefined,
  })
  const tolerance = { ...rules?.toMatchSnapshot, ...options }
  const result = (why: string | undefined, sides?: object): MatcherResult => ({
    pass: why ? isNot : !isNot,
    message: () => `expect(received).${isNot ? 'not.' : ''}${matcher}() failed: ${why}`,
    ...sides,
  })
  if (!isNot && !isText) return result(isImage ? checkImage(baseline, actual, tolerance) : checkBytes(baseline, actual))
  const bytes = baseline.readBytes()
  if (isNot) {
    const differs = bytes && (isImage ? compareImages(bytes, actual, tolerance) : !bytes.equals(actual))
    return result(differs ? undefined : `it does not differ from the baseline ${baseline.path}`)
  }
  const [expected, masked] = [bytes && decodeText(bytes, baseline.path), processMask().mask(String(received))]
  const advice = record(baseline, expected, expected === masked ? masked : String(received))
  return result(advice && `the text differs from its baseline\n\n${advice}`, { expected, actual: masked })
}

function rulesNow(): PlaywrightRules | undefined {
  return playwrightRules.get(currentAttempt() ?? {})
}

/** With a template it matches as Playwright does, in part. Without one it compares the whole tree with a baseline. */
export async function toMatchAriaSnapshot(this: State, received: unknown, ...args: unknown[]): Promise<MatcherResult> {
  const matcher = 'toMatchAriaSnapshot'
  const { page, locator } = readTarget(matcher, received)
  const template = typeof args[0] === 'string' ? args[0] : undefined
  const { name, timeout = this.timeout ?? DEFAULT_TIMEOUT_MS, ...others } = Object(args[template === undefined ? 0 : 1])
  const [unknownKey] = Object.keys(others)
  if (unknownKey) throw new TypeError(`${matcher}: ${unknownName('option', unknownKey, ['name', 'timeout'])}`)
  const root = locator ?? page.locator('body')
  const capture = async (): Promise<string> =>
    `${processMask().mask(await root.ariaSnapshot({ timeout: captureTimeout(timeout) }))}\n`
  const fail = (why: string, sides?: object): MatcherResult => ({ ...failure(this, matcher, locator, why), ...sides })
  const notFound = `no element was found within ${timeout} ms`
  const rules = rulesNow()
  if (rules?.ignoreSnapshots) return { ...PASSED, pass: !this.isNot }
  const children = rules?.toMatchAriaSnapshot?.children
  const matchesTemplate = (text: string): Promise<boolean> => {
    const whole = children && !/^- \/children:/m.test(text) ? `- /children: ${children}\n${text}` : text
    return matchAriaTemplate(root, whole, { isNot: Boolean(this.isNot), timeout })
  }

  if (template !== undefined) {
    const expected = dedent(template)
    // Playwright would fill an empty template in. As it stands, it would match any page.
    if (expected.trim() === '') {
      if (!(await appears(root, 'attached', timeout))) return fail(notFound)
      const fix = `Pass no argument to use a baseline file, or start from:\n\n${await capture()}`
      return fail(`the template is empty. ${fix}`)
    }
    const matches = await matchesTemplate(expected)
    if (matches !== Boolean(this.isNot)) return { pass: matches, message: () => '' }
    if ((await root.count()) === 0) return fail(notFound)
    if (this.isNot) return fail(`the tree still matched the template after ${timeout} ms`)
    return fail(`the tree did not match the template within ${timeout} ms`, { expected, actual: await capture() })
  }

  if (this.isNot) throw new TypeError(`${matcher} needs a template to be used with "not".`)
  // Not `.yml`, which a project's formatter would indent its own way.
  const path = rules?.snapshotPath('aria', name)
  const baseline = new Baseline({ matcher, name: name?.replace(/(?:\.aria)?\.ya?ml$/, ''), extension: '.aria', path })
  if (!(await appears(root, 'attached', timeout))) return fail(notFound)
  const expected = baseline.readText()
  // Playwright Test's file is a template. If that does not match, the whole tree differs too.
  if (rules && expected?.trim() && (await matchesTemplate(expected))) {
    baseline.recordMatch()
    return PASSED
  }
  const isWanted = (tree: string): boolean => expected === undefined || rules !== undefined || tree === expected
  const { last: actual, unsettled } = await captureUntil(capture, timeout, { isSame: Object.is, isWanted })
  if (unsettled) return fail(`the tree was still changing after ${timeout} ms`, { expected: unsettled, actual })
  const advice = record(baseline, expected, actual)
  return advice ? fail(`the tree differs from its baseline\n\n${advice}`, { expected, actual }) : PASSED
}

/** Captures until two in a row are the same and wanted, or time is up. `unsettled` is the one before, if it differs. */
async function captureUntil<T>(
  capture: () => Promise<T>,
  timeout: number,
  { isSame, isWanted }: { isSame(before: T, after: T): boolean; isWanted(value: T): boolean },
): Promise<{ last: T; unsettled?: T }> {
  const { now, sleep } = realTime()
  const deadline = now() + (timeout || Infinity)
  let previous = await capture()
  for (let round = 0, isOvertime = false; ; round++) {
    await sleep(INTERVALS_MS[round] ?? 500)
    const last = await capture()
    const isSettled = isSame(previous, last)
    if (isSettled && (isWanted(last) || now() >= deadline)) return { last }
    // A change just before the deadline gets one more capture to show that it was the last.
    if (!isSettled && isOvertime) return { last, unsettled: previous }
    isOvertime = now() >= deadline
    previous = last
  }
}

/** Records the comparison. Returns why it failed, if it did. */
function checkImage(baseline: Baseline, actual: Buffer, options: ScreenshotOptions): string | undefined {
  const expected = readImage(baseline)
  if (!expected) return void baseline.recordMissing(actual)
  const difference = compareImages(expected, actual, options)
  if (!difference || baseline.isNot) {
    baseline.recordMatch()
    return difference?.summary
  }
  const advice = baseline.recordChange(actual, baseline.isUpdating ? {} : { expected, diff: difference.draw() })
  const summary = difference.summary.replace(/^./, (first) => first.toUpperCase())
  return advice && `the image differs from its baseline\n\n${summary}.\n${advice}`
}

function checkBytes(baseline: Baseline, actual: Buffer): string | undefined {
  const expected = baseline.readBytes()
  const advice = record(baseline, expected, actual, { expected })
  return advice && `the ${actual.length} bytes differ from the baseline's ${expected?.length}\n\n${advice}`
}

/** Records an exact comparison. Returns the advice for its failure, if it failed. */
function record<T extends string | Buffer>(baseline: Baseline, expected: T | undefined, actual: T, evidence = {}) {
  if (expected === undefined) return void baseline.recordMissing(actual)
  return isDeepStrictEqual(expected, actual) ? void baseline.recordMatch() : baseline.recordChange(actual, evidence)
}

/** Under `-u`, a damaged baseline is replaced like a missing one. */
function readImage(baseline: Baseline): Buffer | undefined {
  const bytes = baseline.readBytes()
  if (!bytes || isPng(bytes)) return bytes
  if (baseline.isUpdating) return undefined
  const fix = bytes.includes('git-lfs') ? 'It is a Git LFS pointer: run "git lfs pull".' : 'Write it again with -u.'
  throw new Error(`The baseline ${baseline.path} is not a PNG image. ${fix}`)
}

function appears(locator: Locator, state: 'visible' | 'attached', timeout: number): Promise<boolean> {
  const lookOnce = async (error: unknown): Promise<boolean> => {
    if (fieldOf(error, 'name') !== 'TimeoutError') throw error
    // On a busy machine, a short timeout may pass before the first look.
    return state === 'visible' ? locator.isVisible() : (await locator.count()) > 0
  }
  return locator.waitFor({ state, timeout }).then(() => true, lookOnce)
}

function failure({ isNot }: State, matcher: string, locator: Locator | undefined, why: string): MatcherResult {
  const message = `expect(${locator ?? 'page'}).${isNot ? 'not.' : ''}${matcher}() failed: ${why}`
  return { pass: Boolean(isNot), message: () => message }
}

function readTarget(matcher: string, received: unknown): { page: Page; locator?: Locator } {
  if (hasMethod(received, 'mainFrame')) return { page: received as Page }
  if (hasMethod(received, 'page') && hasMethod(received, 'waitFor'))
    return { page: (received as Locator).page(), locator: received as Locator }
  throw new TypeError(`${matcher} needs a page or a locator, but got ${describeType(received)}.`)
}

/** Takes `(name?, options?)` or `(options)`. A name may be a list of path segments. */
function readNameAndOptions(
  matcher: string,
  args: unknown[],
): { name?: string; written?: string | string[]; options: ScreenshotOptions } {
  const [first, second = {}, ...others] = isPlainObject(args[0]) ? [args[0].name, ...args] : args
  const segments = [first ?? []].flat()
  if (!segments.every((segment) => typeof segment === 'string') || !isPlainObject(second) || others.length > 0) {
    throw new TypeError(`${matcher} takes a name and options, but got ${args.map(describeType).join(' and ')}.`)
  }
  return {
    name: segments.join('-') || undefined,
    written: first as string,
    options: checkScreenshotOptions(second, matcher),
  }
}
