/**
 * One snapshot of the running test, and its baseline. An attempt only reads baselines: it attaches new content, and the
 * run's own process writes that at the end. So workers never race, and a retry sees what the first attempt saw.
 */

import { relative, resolve, sep } from 'node:path'
import { isLibraryFile, parseStack } from '../../base/errors/stack-frames'
import { attemptStorageSlot } from '../../base/globals/current-attempt'
import type { Phase, SnapshotRecord } from '../../base/model/events'
import type { RunSettings } from '../../base/model/run-settings'
import type { PhaseError } from '../../base/model/test'
import { readFileSync } from '../../base/os/real-fs'
import { decodeText } from '../../base/values/decode-text'
import { processMask } from '../../base/values/mask'
import type { Attempt } from '../../core/attempt/attempt'
import { baselineFolder, baselineName, labelPart, testPart, withoutRepeatNumber } from './baseline-names'

interface SnapshotRequest {
  /** For messages. */
  matcher: string
  name: string | undefined
  /** With its dot. */
  extension: string
  /** Sets apart baselines that depend on the machine, such as `chromium-linux`. */
  variant?: string
  /** The baseline's absolute path, where another runner's rules place it. */
  path?: string | undefined
  /** A negated assertion compares with the last baseline of that name, and takes no new one. */
  isNot?: boolean | undefined
}

type Content = string | Uint8Array

/** How many snapshots of each name an attempt has taken. */
const counts = new WeakMap<Attempt, Map<string, number>>()

/** These fail a test, but let it go on. */
const missingBaselineErrors = new WeakSet<Error>()

const PHASES_AFTER_BODY: ReadonlySet<Phase> = new Set(['afterEach', 'cleanup', 'teardown'])

export class Baseline {
  /** Relative to the root. */
  readonly path: string
  /** Counts the attempt's snapshots of this name, from 1. */
  readonly number: number
  readonly attempt: Attempt
  readonly settings: RunSettings & { root: string }
  readonly isNot: boolean
  /** Has the stack of the call, which is gone once a matcher has waited. */
  private readonly site = captureDeepStack()
  private readonly attachmentStem: string

  constructor(private readonly request: SnapshotRequest) {
    const { matcher, name, extension, variant, isNot } = request
    const owner = attemptStorageSlot().storage?.getStore()
    const attempt = owner?.attempt as Attempt | undefined
    if (!attempt?.platform.settings) throw new TypeError(`${matcher} works only in a test that the staf command runs.`)
    if (attempt.purpose !== 'test' || attempt.stage.phase === 'beforeAll') {
      throw new TypeError(`${matcher} cannot be used in beforeAll or afterAll, because a baseline belongs to one test.`)
    }
    if (attempt.stage.isShared || owner?.isLogin) {
      const place = owner?.isLogin ? 'a login' : 'a shared fixture'
      throw new TypeError(`${matcher} cannot be used in ${place}, because a baseline belongs to one test.`)
    }
    if (attempt.ended) throw new TypeError(`${matcher} was called after its test had ended. Await what calls it.`)
    if (owner?.isPolling && !name) {
      throw new TypeError(`${matcher} needs a name inside a retried check, so that every try uses the same baseline.`)
    }
    const { mask } = processMask()
    const label = name && labelPart(mask(name))
    const taken = counts.get(attempt) ?? new Map<string, number>()
    const key = `${label?.toLowerCase() ?? ''}${extension}`
    const last = taken.get(key) ?? 0
    this.number = isNot ? Math.max(1, last) : last + 1
    counts.set(attempt, taken.set(key, this.number))
    owner?.beforeNextTry?.(() => taken.set(key, last))

    const numbered = label ? `${label}${this.number > 1 ? `.${this.number}` : ''}` : String(this.number)
    const test = testPart(
      mask(withoutRepeatNumber(attempt.request.id, attempt.definition.id)),
      attempt.request.lookalike,
    )
    this.path = request.path
      ? relative(attempt.platform.settings.root, request.path).replaceAll(sep, '/')
      : `${baselineFolder(attempt.definition.file)}/${baselineName(test, numbered, variant, extension)}`
    this.attachmentStem = label ? numbered : `snapshot-${numbered}`
    this.attempt = attempt
    this.isNot = Boolean(isNot)
    this.settings = attempt.platform.settings
  }

  /** Whether new content replaces the baseline. A test that is expected to fail would save its wrong result. */
  get isUpdating(): boolean {
    return Boolean(this.settings.updateSnapshots) && !this.attempt.properties.failing && !this.isNot
  }

  /** After a test that stopped early, a snapshot has the wrong number and the wrong content. It is not saved. */
  private get isAfterEarlyStop(): boolean {
    const { abortedBy, stage, errors, skipReason } = this.attempt
    if (abortedBy) return true
    if (!PHASES_AFTER_BODY.has(stage.phase)) return false
    const isFromBefore = (error: PhaseError): boolean => !PHASES_AFTER_BODY.has(error.phase)
    return skipReason !== undefined || errors.some((error) => isFromBefore(error) && !missingBaselineErrors.has(error))
  }

  private get taken(): SnapshotRecord[] {
    return this.attempt.recordFields?.snapshots ?? []
  }

  readBytes(): Buffer | undefined {
    return readIfPresent(resolve(this.settings.root, this.path))
  }

  /** The same whichever encoding and line ends git or an editor gave the file. */
  readText(): string | undefined {
    const bytes = this.readBytes()
    return bytes && `${decodeText(bytes, this.path).replaceAll('\r\n', '\n').trimEnd()}\n`
  }

  recordMatch(): void {
    this.record('matched', {})
  }

  /**
   * Returns the lines that end the message of the failure, or nothing if there is none, as under `-u`.
   * `evidence` is attached too.
   */
  recordChange(actual: Content, evidence: { expected?: Content; diff?: Content } = {}): string | undefined {
    if (this.isAfterEarlyStop) return undefined
    if (this.isUpdating) return void this.record('updated', { actual })
    this.record('changed', { expected: evidence.expected, actual, diff: evidence.diff })
    return `Baseline: ${this.path}\nIf the change is right, accept it with -u.`
  }

  /** Fails the test but lets it go on, so that one run gives all its baselines. */
  recordMissing(actual: Content): void {
    if (this.isAfterEarlyStop) return
    const isKnown = this.taken.some(({ baseline }) => baseline === this.path)
    const { failing } = this.attempt.properties
    if (!failing) this.record(this.isUpdating ? 'updated' : 'missing', { actual })
    if (this.isUpdating || isKnown) return
    let next = 'It is written at the end of this run: check it, and commit it.'
    if (this.settings.isCI) next = 'In CI none is written. Write it with -u, and commit it.'
    if (failing) next = 'A @failing test writes none, since what it sees is wrong.'
    const error = new Error(`${this.request.matcher}: there is no baseline yet.\n\nBaseline: ${this.path}\n${next}`)
    error.name = 'AssertionError'
    const frames = parseStack({ stack: this.site.stack ?? '', message: '' }).filter(({ file }) => !isLibraryFile(file))
    error.stack = [`${error.name}: ${error.message}`, ...frames.map(({ text }) => text)].join('\n    ')
    missingBaselineErrors.add(error)
    // An abort does not count as the failure that a @failing test expects.
    if (failing) this.attempt.abortWith(error)
    else this.attempt.failSoftly(error)
  }

  /** Replaces what an earlier try of a retried check recorded. */
  private record(status: SnapshotRecord['status'], contents: Record<string, Content | undefined>): void {
    const { attempt, path } = this
    const earlier = this.taken.find(({ baseline }) => baseline === path)
    if (earlier && this.isNot) return
    this.attach(contents)
    const record: SnapshotRecord = { baseline: path, status }
    if (contents.actual !== undefined) record.attachment = this.attachmentName('actual')
    const snapshots = [...this.taken.filter((other) => other !== earlier), record]
    attempt.recordFields = { ...attempt.recordFields, snapshots }
  }

  /** Attaches each content as `NAME-ROLE.EXT`, in place of those of an earlier try. */
  attach(contents: Record<string, Content | undefined>): void {
    const { attachments, context } = this.attempt
    for (const role of ['expected', 'previous', 'actual', 'diff']) {
      const [name, content] = [this.attachmentName(role), contents[role]]
      const earlier = attachments.findIndex((attachment) => attachment.name === name)
      if (earlier >= 0) attachments.splice(earlier, 1)
      if (content !== undefined) context.attach(name, content)
    }
  }

  private attachmentName(role: string): string {
    return `${this.attachmentStem}-${role}${this.request.extension}`
  }
}

/** The frames of `expect` alone fill V8's default of ten. */
function captureDeepStack(): Error {
  const { stackTraceLimit } = Error
  Error.stackTraceLimit = stackTraceLimit + 20
  const site = new Error()
  Error.stackTraceLimit = stackTraceLimit
  return site
}

export function readIfPresent(file: string): Buffer | undefined {
  try {
    return readFileSync(file)
  } catch (error) {
    if (['ENOENT', 'ENOTDIR'].includes((error as NodeJS.ErrnoException).code ?? '')) return undefined
    throw error
  }
}
