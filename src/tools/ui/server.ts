/** The server of `staf ui`: the page, a stream of updates, attachments, and the actions that the page posts. */
import type { IncomingMessage, ServerResponse } from 'node:http'
import { UsageError } from '../../base/errors/usage-error'
import { unlessThrows } from '../../base/values/functions'
import { pageHead, readPageAssets } from '../../report/formats/html'
import { systemName } from '../../report/text/summary'
import { UiController, type UiSettings } from './controller'
import { checkToken, HttpError, listenOnLoopback, newToken } from './http'
import { type Actions, type LiveState, type Update, updateBetween } from './protocol'
import { acceptAttachment, attachmentFile, sendAttachment } from './run-files'
import { startTraceViewer, type TraceViewer } from './trace-viewer'

export interface UiServer {
  /** With its token. */
  address: string
  /** Stops what runs, and waits for its teardowns. */
  close(): Promise<void>
}

type Handlers = { [Name in keyof Actions]: (...request: Parameters<Actions[Name]>) => Answer<Name> }
type Answer<Name extends keyof Actions> = ReturnType<Actions[Name]> | Promise<ReturnType<Actions[Name]>>

/** Room for the ids of 100,000 tests. */
const MAX_BODY_BYTES = 32 * 1024 * 1024
const SOURCES = "connect-src 'self'; img-src 'self' data:; media-src 'self'"

export async function startUi(port: number, settings: UiSettings): Promise<UiServer> {
  const token = newToken()
  const assets = readPageAssets(__dirname, 'ui-page')
  const page = `${pageHead('staf', assets, SOURCES)}<body><script>${assets.script}</script></body></html>`
  const pages = new Set<ServerResponse>()
  const message = (update: Update): string => `data: ${JSON.stringify(update)}\n\n`
  const publish = (before: LiveState, after: LiveState): void => {
    const update = pages.size > 0 ? updateBetween(before, after) : {}
    const text = Object.keys(update).length > 0 && message(update)
    if (text) for (const response of pages) response.write(text)
  }
  let viewer: TraceViewer | undefined

  const actions: Handlers = {
    run: (request) => controller.start('run', request),
    experiment: (request) => controller.start(request.command === 'races' ? 'races' : 'diagnose', request),
    watch: (request) => controller.watch(request.isOn ? request : undefined),
    stop: () => controller.stop(),
    list: (request) => controller.list(request),
    flaky: () => controller.flaky(),
    earlierRuns: () =>
      controller.journals
        .filter(({ isOpen }) => !isOpen)
        .map(({ run }) => {
          const [{ state, startedAt, duration }, { info, summary }] = [run.overview(), run.record]
          return { id: info.id, state, env: systemName(info), startedAt, duration, summary }
        }),
    earlierRun({ id }) {
      const run = controller.journals.find(({ head }) => head.info.id === id)?.run
      if (!run) throw new UsageError('That run is no longer kept.')
      return { run: run.overview(), tests: run.allRows() }
    },
    acceptSnapshot: ({ id, attachment }) => ({
      baseline: acceptAttachment(controller.root, controller.journals, id, String(attachment)),
    }),
    async traceAddress({ path }) {
      const file = attachmentFile(controller.root, String(path))
      viewer ??= await startTraceViewer(controller.root)
      return { url: viewer.addressOf(file) }
    },
  }

  const server = await listenOnLoopback(port, async ({ pathname, searchParams }, request, response) => {
    checkToken(searchParams.get('token'), token)
    const name = pathname.slice(1)
    if (request.method === 'POST' && Object.hasOwn(actions, name)) {
      const answer = await actions[name as keyof Actions]((await readJson(request)) as never)
      response.writeHead(200, { 'content-type': 'application/json' }).end(JSON.stringify(answer ?? null))
    } else if (name === '') {
      response.writeHead(200, { 'content-type': 'text/html; charset=utf-8', 'x-frame-options': 'DENY' }).end(page)
    } else if (name === 'updates') {
      response.writeHead(200, { 'content-type': 'text/event-stream' })
      response.write(message(updateBetween(undefined, controller.state)))
      pages.add(response.on('close', () => pages.delete(response)))
    } else if (name === 'attachment') {
      const file = attachmentFile(controller.root, searchParams.get('path') ?? '')
      sendAttachment(file, searchParams.get('type') ?? '', response)
    } else throw new HttpError(404, 'There is no such page.')
  })
  const controller = new UiController(settings, publish)
  return {
    address: `${server.origin}/?token=${token}`,
    async close() {
      server.close()
      viewer?.close()
      await controller.close()
    },
  }
}

async function readJson(request: IncomingMessage): Promise<object> {
  const chunks: Buffer[] = []
  let size = 0
  for await (const chunk of request) {
    size += chunk.length
    if (size > MAX_BODY_BYTES) throw new HttpError(413, 'The request is too large.')
    chunks.push(chunk)
  }
  const body = unlessThrows(() => Object(JSON.parse(Buffer.concat(chunks).toString())))
  if (!body) throw new HttpError(400, 'The request is not JSON.')
  return body
}
