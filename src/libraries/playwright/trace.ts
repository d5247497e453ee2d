/** Records Playwright's trace of a context, with the test's sources and steps, and without its secrets. */
import { mkdtemp, readFile, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import type { BrowserContext } from 'playwright-core'
import { firstUserFrame } from '../../base/errors/stack-frames'
import type { Mask } from '../../base/values/mask'
import type { Attempt } from '../../core/attempt/attempt'

export interface Trace {
  /** Ends the trace, and attaches it. With a `mask`, all its text is masked, and its credentials are removed. */
  attach(mask: Mask | undefined): Promise<void>
}

export async function startTrace(context: BrowserContext, attempt: Attempt): Promise<Trace> {
  const { tracing } = context
  await tracing.start({ screenshots: true, snapshots: true, sources: true, title: attempt.title })
  // Older versions of Playwright have no groups.
  if (typeof tracing.group === 'function') {
    const beginGroup = (title: string): (() => void) => {
      const frame = firstUserFrame({ stack: new Error().stack ?? '', message: '' })
      const location = frame && { file: frame.file, line: frame.line, column: frame.column }
      // Messages to Playwright keep their order, so the step need not wait for these.
      tracing.group(title, { location }).catch(() => {})
      return () => void tracing.groupEnd().catch(() => {})
    }
    attempt.stepListeners ??= new Set()
    attempt.stepListeners.add(beginGroup)
    context.on('close', () => attempt.stepListeners?.delete(beginGroup))
  }
  return {
    async attach(mask) {
      const folder = await mkdtemp(join(tmpdir(), 'staf-trace-'))
      try {
        const path = join(folder, 'trace.zip')
        await tracing.stop({ path })
        const source = mask ? (await import('./mask-trace')).maskTrace(await readFile(path), mask) : { path }
        attempt.context.attach('trace', source, 'application/zip')
      } finally {
        await rm(folder, { recursive: true, force: true })
      }
    },
  }
}
