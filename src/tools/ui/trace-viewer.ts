/** Serves Playwright's trace viewer. It shows the pages of the system under test, so it gets an origin and a token of its own. */
import { extname, join } from 'node:path'
import { UsageError } from '../../base/errors/usage-error'
import { findManifest } from '../../core/load/packages'
import { traceViewerIn } from '../../libraries/playwright/private-api'
import { resolveInside } from '../../report/formats/html/attachments'
import { checkToken, HttpError, listenOnLoopback, newToken, sendFile } from './http'
import { sendAttachment } from './run-files'

export interface TraceViewer {
  /** The address that shows this trace file. The viewer can read only the files that were passed here. */
  addressOf(file: string): string
  close(): void
}

const TYPES: Record<string, string> = {
  '.html': 'text/html; charset=utf-8',
  '.js': 'text/javascript',
  '.css': 'text/css',
  '.svg': 'image/svg+xml',
}

export async function startTraceViewer(root: string): Promise<TraceViewer> {
  const folder = traceViewerFolder(root)
  const token = newToken()
  const traces: string[] = []
  // The token is in the path, since the viewer asks for its own files by relative addresses.
  const { origin, close } = await listenOnLoopback(0, ({ pathname }, _request, response) => {
    const [, given, kind, ...rest] = pathname.split('/')
    checkToken(given, token)
    const trace = kind === 'traces' ? traces[Number.parseInt(rest.join('/'), 10)] : undefined
    if (trace) return sendAttachment(trace, '', response)
    const file = kind === 'viewer' && resolveInside(folder, rest.join('/'))
    if (typeof file !== 'string') throw new HttpError(404, 'The trace viewer has no such file.')
    sendFile(file, { 'content-type': TYPES[extname(file)] ?? 'application/octet-stream' }, response)
  })
  return {
    close,
    addressOf(file) {
      if (!traces.includes(file)) traces.push(file)
      const trace = `${origin}/${token}/traces/${traces.indexOf(file)}.zip`
      return `${origin}/${token}/viewer/index.html?${new URLSearchParams({ trace })}`
    },
  }
}

/** The project's own Playwright comes first, since it is the one that can read its traces. */
function traceViewerFolder(root: string): string {
  const manifests = [join(root, 'package.json'), __filename].flatMap(
    (from) => findManifest('playwright-core', from) ?? [],
  )
  if (manifests.length === 0) throw new UsageError('The trace viewer needs Playwright: npm install -D playwright-core')
  const folder = manifests.map(traceViewerIn).find(Boolean)
  if (folder) return folder
  throw new UsageError(
    'This Playwright keeps its trace viewer elsewhere. Download the trace, and run: npx playwright-core show-trace FILE',
  )
}
