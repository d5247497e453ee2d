/** Playwright Test's `testInfo` and `test.step`, for the running attempt. */
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join, resolve } from 'node:path'
import { currentAttempt } from '../../base/globals/current-attempt'
import { realTime, waitAtMost } from '../../base/globals/real-time'
import type { AttachmentSource } from '../../base/model/test-context'
import { isDebugging } from '../../base/os/environment'
import { formatDuration, toMilliseconds } from '../../base/values/duration'
import { describeType } from '../../base/values/type-checks'
import type { Attempt } from '../../core/attempt/attempt'

export type Modifier = 'skip' | 'fixme' | 'fail' | 'slow'
type Annotation = { type: string; description?: string }

interface TestInfo extends Record<Modifier, (...args: [condition?: unknown, reason?: string | undefined]) => void> {
  attach(name: string, source: AttachmentSource): Promise<void>
  setTimeout(timeout: number): void
  [key: string]: unknown
}

/** What Playwright's has besides, and what to use instead. Reading `undefined` could turn a check off. */
const MISSING: Record<string, string> = {
  config: 'the fixture "vars"',
  attachments: 'testInfo.attach',
  snapshotDir: 'toMatchSnapshot',
  snapshotPath: 'toMatchSnapshot',
  snapshotSuffix: 'a project',
  repeatEachIndex: 'testInfo.testId',
  column: 'testInfo.line',
  fn: 'testInfo.testId',
  use: 'the fixtures "baseURL", "browserName", "viewport", "isMobile" and "browserOptions"',
  metadata: 'the fixture "vars"',
}

const infos = new WeakMap<Attempt, TestInfo>()
/** A timeout that one hook sets also holds for the later ones and the body. */
const timeouts = new WeakMap<Attempt, number>()

export function testInfo(): TestInfo {
  const attempt = currentAttempt() as Attempt | undefined
  if (!attempt) throw new TypeError('test.info and test.step work only while a test is running.')
  const info = infos.get(attempt) ?? refusingMissing('testInfo', createInfo(attempt))
  infos.set(attempt, info)
  return info
}

/** `isShared` is true of `beforeAll` and `afterAll`, which have timeouts of their own. */
export function beginStage(isShared: boolean): void {
  const attempt = currentAttempt() as Attempt
  const timeout = timeouts.get(attempt)
  if (timeout !== undefined && !isShared) attempt.setStageTimeout(timeout)
}

export function runStep(title: string, body: (step: object) => unknown, options?: { timeout?: number }): unknown {
  const { attach } = testInfo()
  if (typeof body !== 'function') {
    throw new TypeError(`test.step takes a title and a function, but got ${describeType(body)}.`)
  }
  const timeout = toMilliseconds(options?.timeout || Infinity, 'test.step: timeout')
  const skipped = Symbol('skipped')
  const skip = when(() => {
    throw skipped
  })
  return (currentAttempt() as Attempt).context.step(title, async () => {
    try {
      return await withinTimeout(title, timeout, () => body({ attach, skip }))
    } catch (thrown) {
      if (thrown !== skipped) throw thrown
    }
  })
}

/** As in Playwright Test, the function is not stopped: the test goes on without it. */
function withinTimeout(title: string, timeout: number, work: () => unknown): unknown {
  if (timeout === Infinity || isDebugging()) return work()
  // Made now, while the stack still has the step's line.
  const error = new Error(`The step "${title}" timed out after ${formatDuration(timeout)}. Raise its option timeout.`)
  error.name = 'TimeoutError'
  const finished = Promise.resolve(work()).then((value) => ({ value }))
  return waitAtMost(timeout, finished).then((result) => (result ? result.value : Promise.reject(error)))
}

/** A modifier applies if it gets no argument, or a true condition. */
function when(apply: (reason: string | undefined) => void): TestInfo[Modifier] {
  return (...args) => {
    if (args.length === 0 || args[0]) apply(args[1])
  }
}

function createInfo(attempt: Attempt): TestInfo {
  const { context: t, definition, properties } = attempt
  let outputDir: string | undefined
  let annotations: Annotation[] | undefined
  const setTimeout = (given: number): void => {
    if (typeof given !== 'number' || !(given >= 0)) {
      throw new TypeError(`setTimeout takes a number of milliseconds, but got ${describeType(given)}.`)
    }
    if (!attempt.stage.isShared) timeouts.set(attempt, given || Infinity)
    attempt.setStageTimeout(given || Infinity)
  }
  const outputPath = (...segments: string[]): string => {
    if (!outputDir) {
      const created = mkdtempSync(join(tmpdir(), 'staf-output-'))
      // Last of all, since the teardown of a fixture may still use it.
      const run = (): void => rmSync(created, { recursive: true, force: true })
      attempt.finalizers.unshift({ phase: 'cleanup', label: 'a cleanup', run })
      outputDir = created
    }
    const path = join(outputDir, ...segments)
    mkdirSync(dirname(path), { recursive: true })
    return path
  }
  return {
    title: definition.name,
    titlePath: [definition.file, ...definition.className.split(' > ').filter(Boolean), definition.name],
    testId: definition.id,
    file: resolve(attempt.platform.settings?.root ?? '', definition.file),
    line: definition.line,
    tags: properties.tags.map((tag) => `@${tag}`),
    project: refusingMissing('testInfo.project', { name: definition.project ?? '' }),
    retry: t.attempt - 1,
    workerIndex: t.threadID,
    parallelIndex: t.threadID,
    errors: attempt.errors,
    get error() {
      return attempt.errors[0]
    },
    get status() {
      if (attempt.abortedBy?.name === 'TimeoutError') return 'timedOut'
      return attempt.failed ? 'failed' : attempt.skipReason === undefined ? 'passed' : 'skipped'
    },
    // The failure that a test expects is dropped before its `afterEach`, so the two still agree there.
    get expectedStatus() {
      return attempt.skipReason === undefined ? 'passed' : 'skipped'
    },
    get duration() {
      return Math.round(realTime().now() - attempt.startedAt)
    },
    get timeout() {
      return Number.isFinite(attempt.stageTimeout) ? attempt.stageTimeout : 0
    },
    get outputDir() {
      return outputPath()
    },
    get annotations() {
      annotations ??= trackAnnotations(attempt)
      return annotations
    },
    outputPath,
    setTimeout,
    attach: async (name, source) => t.attach(name, source),
    skip: when((reason) => t.skip(reason)),
    fixme: when((reason) => t.skip(reason ?? 'fixme')),
    fail: when((reason) => Object.assign(properties, { failing: reason || true })),
    slow: when(() => setTimeout(attempt.stageTimeout * 3)),
  }
}

/** Those that the test adds become an attachment. */
function trackAnnotations(attempt: Attempt): Annotation[] {
  const annotations: Annotation[] = [...(attempt.properties.annotations ?? [])]
  const declared = annotations.length
  const run = (): void => {
    const lines = annotations
      .slice(declared)
      .map(({ type, description }) => [type, description ?? []].flat().join(': '))
    if (lines.length > 0) attempt.context.attach('annotations', lines.join('\n'), 'text/plain')
  }
  attempt.finalizers.unshift({ phase: 'cleanup', label: 'a cleanup', run })
  return annotations
}

function refusingMissing<Known extends object>(name: string, known: Known): Known {
  return new Proxy(known, {
    get(target, key) {
      if (typeof key !== 'string' || !Object.hasOwn(MISSING, key)) return Reflect.get(target, key)
      throw new TypeError(`staf has no ${name}.${key}. Use ${MISSING[key]}.`)
    },
  })
}
