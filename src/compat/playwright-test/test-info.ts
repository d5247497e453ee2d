/** Playwright Test's `testInfo` and `test.step`, for the running attempt. */

import { createHash } from 'node:crypto'
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join, relative, resolve } from 'node:path'
import { currentAttempt } from '../../base/globals/current-attempt'
import { realTime, waitAtMost } from '../../base/globals/real-time'
import { settingsFor, type TestDefinition } from '../../base/model/definition'
import type { AttachmentSource } from '../../base/model/test'
import { isDebugging } from '../../base/os/environment'
import { formatDuration, toMilliseconds } from '../../base/values/duration'
import { memoize } from '../../base/values/functions'
import { namesIn } from '../../base/values/properties'
import { describeType, isPlainObject } from '../../base/values/type-checks'
import type { Attempt } from '../../core/attempt/attempt'
import { baseOf } from '../../core/discover/test-files'
import { type PlaywrightRules, playwrightRules } from '../../libraries/playwright/attempt-settings'
import { readOptions } from '../../libraries/playwright/options'
import { type FullConfig, type FullProject, fullConfigOf, type Written } from './full-config'
import { OPTIONS } from './options'
import { outputFolder, snapshotPath } from './paths'
import { state } from './state'

export type Modifier = 'skip' | 'fixme' | 'fail' | 'slow'
type Annotation = { type: string; description?: string }

interface TestInfo extends Record<Modifier, (...args: [condition?: unknown, reason?: string | undefined]) => void> {
  attach(name: string, source: AttachmentSource): Promise<void>
  setTimeout(timeout: number): void
  project: FullProject
  config: FullConfig
  snapshotSuffix: string
  titlePath: string[]
  annotations: Annotation[]
  [key: string]: unknown
}

/** What `test` recorded of a declaration. */
export interface Spec {
  fn: unknown
  /** Those of its groups, and its own. */
  titles: string[]
  /** The titles, each followed by the tags of its details, as `grep` sees them. */
  grepWords: string[]
  isInParallelGroup(): boolean
  /** The same for tests that have the same worker fixtures. */
  workerKey(): string
}

/** By the function that runs the body. */
export const specs = new WeakMap<object, Spec>()

export function specOf(definition: TestDefinition): Spec | undefined {
  return definition.style === 'function' ? specs.get(definition.bind(() => {}).body) : undefined
}

/** Set by `fromPlaywright`. */
export const importedConfig: { current?: FullConfig } = {}

/** By thread. */
export const workerIndexes = new Map<number, number>()

const infoOf = memoize(createInfo, new WeakMap())
/** A timeout that one hook sets also holds for the later ones and the body. */
const timeouts = new WeakMap<Attempt, number>()

export function testInfo(): TestInfo {
  const attempt = currentAttempt() as Attempt | undefined
  if (!attempt) throw new TypeError('test.info and test.step work only while a test is running.')
  return infoOf(attempt)
}

/** `isShared` is true of `beforeAll` and `afterAll`, which have timeouts of their own. */
export function beginStage(isShared: boolean): void {
  const attempt = currentAttempt() as Attempt
  const timeout = timeouts.get(attempt)
  if (timeout !== undefined && !isShared) attempt.setStageTimeout(timeout)
  chargeTimeSoFar(attempt)
}

/** In an unedited suite, a test's fixtures, its `beforeEach` hooks and its body have one timeout between them. */
function chargeTimeSoFar(attempt: Attempt): void {
  if (!state().isAliased || !['beforeEach', 'body'].includes(attempt.stage.phase)) return
  attempt.postponeDeadline(attempt.startedAt + attempt.sharedTime - realTime().now())
}

export function runStep(title: string, body: (step: object) => unknown, options?: { timeout?: number }): unknown {
  const { attach, titlePath } = testInfo()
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
      return await withinTimeout(title, timeout, () =>
        body({ attach, skip, annotations: [], titlePath: [...titlePath, title] }),
      )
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
  const { context: t, definition, properties, request } = attempt
  const imported = importedConfig.current
  const config = imported ?? describeOwnConfig(attempt)
  const project =
    config.projects.find(({ id }) => id === definition.project) ??
    (describeOwnConfig(attempt).projects[0] as FullProject)
  const { fn, titles = [definition.name] } = specOf(definition) ?? {}
  const place = { file: resolve(attempt.platform.settings?.root ?? '', definition.file), titles, project }
  const repeatEachIndex = request.id === definition.id ? 0 : Number(/#(\d+)$/.exec(request.id)?.[1] ?? 1) - 1
  const annotations = trackAnnotations(attempt)
  const attachments = trackAttachments(attempt)
  let outputDir: string | undefined
  const unnamedSnapshots = { aria: 0, other: 0 }
  const setTimeout = (given: number): void => {
    if (typeof given !== 'number' || !(given >= 0)) {
      throw new TypeError(`setTimeout takes a number of milliseconds, but got ${describeType(given)}.`)
    }
    if (!attempt.stage.isShared) timeouts.set(attempt, given || Infinity)
    attempt.setStageTimeout(given || Infinity)
    chargeTimeSoFar(attempt)
  }
  const outputPath = (...segments: string[]): string => {
    outputDir ??= openOutputFolder(attempt, imported, outputFolder(place, t.attempt - 1, repeatEachIndex))
    const path = join(outputDir, ...segments)
    mkdirSync(segments.length > 0 ? dirname(path) : path, { recursive: true })
    return path
  }
  const pathOf: PlaywrightRules['snapshotPath'] = (kind, name, extension) => {
    const given = name || unnamedSnapshots[kind === 'aria' ? kind : 'other'] + 1
    return snapshotPath(place, { configDir: config.configDir, suffix: info.snapshotSuffix }, kind, given, extension)
  }
  const takePath: typeof pathOf = (kind, name, extension) => {
    const path = pathOf(kind, name, extension)
    if (!name) unnamedSnapshots[kind === 'aria' ? kind : 'other']++
    return path
  }
  const { expect, ignoreSnapshots } = project
  if (imported) playwrightRules.set(attempt, { ...expect, ignoreSnapshots, snapshotPath: takePath })
  const modifier = (type: Modifier, apply: (reason: string | undefined) => void): TestInfo[Modifier] =>
    when((description) => {
      annotations.push(Object.defineProperty({ type, description }, IS_MODIFIER, {}))
      apply(description)
    })
  const info: TestInfo = {
    ...{ project, config, fn, repeatEachIndex, annotations, attachments, outputPath, setTimeout },
    title: titles.at(-1),
    titlePath: [imported ? relative(config.rootDir, place.file) : definition.file, ...titles],
    // Suites put it in names of files and accounts.
    testId: imported ? createHash('sha1').update(request.id).digest('hex') : definition.id,
    file: place.file,
    line: definition.line,
    column: 1,
    tags: properties.tags.map((tag) => `@${tag}`),
    locks: namesIn(properties.locks),
    retry: t.attempt - 1,
    get workerIndex() {
      return workerIndexes.get(t.threadID) ?? t.threadID
    },
    parallelIndex: t.threadID,
    errors: attempt.errors,
    get error() {
      return attempt.errors[0]
    },
    get status() {
      return statusOf(attempt)
    },
    get expectedStatus() {
      return attempt.skipReason !== undefined ? 'skipped' : properties.failing ? 'failed' : 'passed'
    },
    get duration() {
      return Math.round(realTime().now() - attempt.startedAt)
    },
    get timeout() {
      const timeout =
        attempt.stage.phase === 'fixture' ? (timeouts.get(attempt) ?? request.timeout) : attempt.stageTimeout
      return Number.isFinite(timeout) ? timeout : 0
    },
    get outputDir() {
      return outputPath()
    },
    snapshotDir: join(project.snapshotDir, `${relative(project.testDir, place.file)}-snapshots`),
    snapshotSuffix: process.platform,
    snapshotPath(...args: unknown[]) {
      if (!imported) throw new TypeError('This suite has no testInfo.snapshotPath, since staf names its baselines.')
      const { kind = 'snapshot' } = typeof args.at(-1) === 'object' ? Object(args.pop()) : {}
      return pathOf(kind, (args.length > 1 ? args : args[0]) as string)
    },
    async attach(name, source) {
      if (!isPlainObject(source)) return t.attach(name, source)
      attachments.push({
        name,
        contentType: typeof Object(source).body === 'string' ? 'text/plain' : undefined,
        ...source,
      })
    },
    skip: modifier('skip', (reason) => t.skip(reason)),
    fixme: modifier('fixme', (reason) => t.skip(reason ?? 'fixme')),
    fail: modifier('fail', (reason) => Object.assign(properties, { failing: reason || true })),
    slow: modifier(
      'slow',
      () => annotations.filter(({ type }) => type === 'slow').length > 1 || setTimeout(Number(info.timeout) * 3),
    ),
  }
  return info
}

/** staf drops the failure that a test expects, and adds one if there was none. */
function statusOf({ abortedBy, errors, properties, stage, skipReason }: Attempt): string {
  if (abortedBy?.name === 'TimeoutError') return 'timedOut'
  if (errors.length > 0)
    return properties.failing && errors.every(({ message }) => / is expected to fail.*, but it passed/.test(message))
      ? 'passed'
      : 'failed'
  if (skipReason !== undefined) return 'skipped'
  return properties.failing && ['afterEach', 'cleanup', 'teardown'].includes(stage.phase) ? 'failed' : 'passed'
}

/** A staf config in Playwright Test's terms, with the attempt's project only. */
function describeOwnConfig(attempt: Attempt): FullConfig {
  const { config } = state()
  const root = config?.root ?? process.cwd()
  const { timeout, retries, testPaths = [] } = config ? settingsFor(config, attempt.definition) : ({} as Written)
  const options = readOptions(Object(attempt.fixtures?.get('staf:browserOptions')?.value), config?.vars)
  const use = Object.fromEntries([...OPTIONS].map(([name, { read }]) => [name, read(options)]))
  const project = {
    name: attempt.definition.project,
    testDir: baseOf(root, testPaths[0] ?? root),
    timeout: Number.isFinite(timeout) ? timeout : 0,
    retries: retries?.count,
    use,
  }
  const workers = Math.max(1, config?.workers ?? 0) * (config?.threadCount ?? 1)
  return fullConfigOf({ workers, forbidOnly: config?.forbidOnly, projects: [project] }, root)
}

/** Without a Playwright Test config, it is a temporary one. */
function openOutputFolder(attempt: Attempt, config: FullConfig | undefined, own: string): string {
  const folder = config ? own : mkdtempSync(join(tmpdir(), 'staf-output-'))
  afterAllTeardowns(attempt, () => {
    const isKept = config?.preserveOutput === 'always' || (config?.preserveOutput === 'failures-only' && attempt.failed)
    if (!isKept) rmSync(folder, { recursive: true, force: true })
  })
  return folder
}

const IS_MODIFIER = Symbol('isModifier')

/** Those that the test adds become an attachment. */
function trackAnnotations(attempt: Attempt): Annotation[] {
  const annotations: Annotation[] = [...(attempt.properties.annotations ?? [])]
  const declared = annotations.length
  afterAllTeardowns(attempt, () => {
    const added = annotations.slice(declared).filter((annotation) => !(IS_MODIFIER in annotation))
    const lines = added.map(({ type, description }) => [type, description ?? []].flat().join(': '))
    if (lines.length > 0) attempt.context.attach('annotations', lines.join('\n'), 'text/plain')
  })
  return annotations
}

/** Pushing to the list attaches. */
function trackAttachments(attempt: Attempt): Written[] {
  const attachments: Written[] = []
  const push = (...added: Written[]): number => {
    for (const { name, ...source } of added) attempt.context.attach(name, source as AttachmentSource)
    return Array.prototype.push.apply(attachments, added)
  }
  return Object.defineProperty(attachments, 'push', { value: push })
}

function afterAllTeardowns(attempt: Attempt, run: () => void): void {
  attempt.finalizers.unshift({ phase: 'cleanup', label: 'a cleanup', run })
}
