/** Records the trace and the videos of a context. A trace has the test's sources and steps, and none of its secrets. */

import { mkdtemp, readFile, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import type { APIRequestContext, Browser, BrowserContext, BrowserContextOptions, Video } from 'playwright-core'
import { toError } from '../../base/errors/error-record'
import { firstUserFrame } from '../../base/errors/stack-frames'
import { strictWarning } from '../../base/globals/strict-warnings'
import type { RecordingMode } from '../../base/model/run-settings'
import type { SecretSet } from '../../base/values/secrets/secret-set'
import type { ContextSpec } from './context-owners'
import { ownCall } from './launch'

/** Ends the trace, and attaches it. With `secrets`, those are masked in all its files, and its credentials are removed. */
type AttachTrace = (secrets: SecretSet[] | undefined) => Promise<void>

/** Resolves to nothing if this attempt is not traced. */
export async function startTrace(
  context: BrowserContext | APIRequestContext,
  spec: ContextSpec,
): Promise<AttachTrace | undefined> {
  const { settings, attempt } = spec
  if (!isRecorded(settings.trace, attempt.request.attempt)) return undefined
  const { tracing } = context
  // In older versions of Playwright, a request context has none.
  if (!tracing) return undefined
  await tracing.start({ screenshots: true, snapshots: true, sources: true, title: attempt.title })
  const beginGroup = (title: string): (() => void) => {
    const frame = firstUserFrame({ stack: new Error().stack ?? '', message: '' })
    // Messages to Playwright keep their order, so the step need not wait for these.
    tracing
      .group(title, { location: frame && { file: frame.file, line: frame.line, column: frame.column } })
      .catch(() => {})
    return () => void tracing.groupEnd().catch(() => {})
  }
  // Older versions of Playwright have no groups.
  if (typeof tracing.group === 'function') attempt.stepListeners = (attempt.stepListeners ?? new Set()).add(beginGroup)
  if ('on' in context) context.on('close', () => attempt.stepListeners?.delete(beginGroup))
  return (secrets) =>
    withTempFolder(async (folder) => {
      const path = join(folder, 'trace.zip')
      await tracing.stop({ path })
      const source = secrets ? (await import('./mask-trace')).maskTrace(await readFile(path), secrets) : { path }
      attempt.context.attach('trace', source, 'application/zip')
    })
}

async function withTempFolder<T>(work: (folder: string) => Promise<T>): Promise<T> {
  const folder = await mkdtemp(join(tmpdir(), 'staf-recording-'))
  return work(folder).finally(() => rm(folder, { recursive: true, force: true }))
}

const MAX_VIDEOS = 10

interface VideoRecording {
  contextOptions: Pick<BrowserContextOptions, 'recordVideo'>
  follow(context: BrowserContext): void
  /** Call it once the context has closed, which completes the files. */
  finish(hasFailed: boolean): Promise<void>
}

let hasEncoder: Promise<boolean> | undefined

/** Resolves to nothing if this attempt is not recorded. */
export async function prepareVideo(browser: Browser, spec: ContextSpec): Promise<VideoRecording | undefined> {
  const { settings, attempt } = spec
  if (!isRecorded(settings.video, attempt.request.attempt)) return undefined
  hasEncoder ??= withTempFolder((dir) => canRecord(browser, dir))
  if (!(await hasEncoder)) {
    const fix = 'Run: npx playwright-core install ffmpeg'
    strictWarning(`No video is recorded, because Playwright's ffmpeg is missing. ${fix}`)
    return undefined
  }
  const dir = await mkdtemp(join(tmpdir(), 'staf-video-'))
  const videos: (Video | null)[] = []
  return {
    contextOptions: { recordVideo: { ...settings.context.recordVideo, dir } },
    follow: (context) => void context.on('page', (page) => videos.push(page.video())),
    async finish(hasFailed) {
      for (const [index, video] of isKept(settings.video, hasFailed) ? videos.slice(0, MAX_VIDEOS).entries() : []) {
        const [name, path] = [index === 0 ? 'video' : `video ${index + 1}`, join(dir, `${index}.webm`)]
        const saving = video?.saveAs(path).then(() => attempt.context.attach(name, { path }))
        await saving?.catch((error) => console.error(`No ${name}: ${toError(error).message.split('\n')[0]}`))
      }
      await rm(dir, { recursive: true, force: true })
    },
  }
}

/** Without its encoder, Playwright fails to open any page of a recorded context. That must not break the tests. */
async function canRecord(browser: Browser, dir: string): Promise<boolean> {
  return browser
    .newContext(ownCall({ recordVideo: { dir } }))
    .then((context) => context.newPage().finally(() => context.close().catch(() => {})))
    .then(Boolean, (error) => !toError(error).message.includes('ffmpeg'))
}

/** Whether an attempt with this number has a trace or a video recorded. */
function isRecorded(mode: RecordingMode, attempt: number): boolean {
  return mode === 'on-retry' ? attempt > 1 : mode !== 'off'
}

export function isKept(mode: RecordingMode, hasFailed: boolean): boolean {
  return hasFailed || mode !== 'on-failure'
}
