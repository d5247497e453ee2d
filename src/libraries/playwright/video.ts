/** Records a video of each page of a context. */
import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import type { Browser, BrowserContext, BrowserContextOptions, Video } from 'playwright-core'
import { toError } from '../../base/errors/error-record'
import { strictWarning } from '../../base/globals/strict-warnings'
import type { Attempt } from '../../core/attempt/attempt'
import { type BrowserSettings, isKept, isRecorded } from './options'

const MAX_VIDEOS = 10

interface VideoRecording {
  contextOptions: Pick<BrowserContextOptions, 'recordVideo'>
  follow(context: BrowserContext): void
  /** Call it once the context has closed, which completes the files. */
  finish(hasFailed: boolean): Promise<void>
}

let hasEncoder: Promise<boolean> | undefined

/** Resolves to nothing if this attempt is not recorded. */
export async function prepareVideo(
  browser: Browser,
  settings: BrowserSettings,
  attempt: Attempt,
): Promise<VideoRecording | undefined> {
  if (!isRecorded(settings.video, attempt.request.attempt)) return undefined
  hasEncoder ??= canRecord(browser)
  if (!(await hasEncoder)) {
    strictWarning(
      "No video is recorded, because Playwright's ffmpeg is missing. Run: npx playwright-core install ffmpeg",
    )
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
        try {
          await video?.saveAs(path)
          attempt.context.attach(name, { path })
        } catch (error) {
          console.error(`No ${name}: ${toError(error).message.split('\n')[0]}`)
        }
      }
      await rm(dir, { recursive: true, force: true })
    },
  }
}

/** Without its encoder, Playwright fails to open any page of a recorded context. That must not break the tests. */
async function canRecord(browser: Browser): Promise<boolean> {
  const dir = await mkdtemp(join(tmpdir(), 'staf-video-'))
  let context: BrowserContext | undefined
  try {
    context = await browser.newContext({ recordVideo: { dir } })
    await context.newPage()
    return true
  } catch (error) {
    return !toError(error).message.includes('ffmpeg')
  } finally {
    await context?.close().catch(() => {})
    await rm(dir, { recursive: true, force: true })
  }
}
