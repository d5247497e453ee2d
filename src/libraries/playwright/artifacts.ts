/** Watches a browser context, and attaches what explains a failure: screenshots, the pages' text, the console and a trace. */

import type { APIRequestContext, BrowserContext } from 'playwright-core'
import { toError } from '../../base/errors/error-record'
import { processMask } from '../../base/values/mask'
import type { SecretSet } from '../../base/values/secrets/secret-set'
import type { ContextSpec } from './context-owners'
import { hasExited } from './launch'
import { secretsOfState } from './login-state'
import { attachPages, beforeClose, contextCaptures, createCapturer, type NoteMissing } from './page-captures'
import { isKept, startTrace } from './recordings'

const KEPT_AT_EACH_END = 200
const MAX_MESSAGE_LENGTH = 20_000

/** Call it once, before the context closes. An artifact that cannot be taken is noted in the console log, and adds no error. */
type AttachArtifacts = (hasFailed: boolean) => Promise<void>

const tracedAttempts = new WeakSet<object>()

export async function collectArtifacts(context: BrowserContext, spec: ContextSpec): Promise<AttachArtifacts> {
  const { attempt, settings, state, isSignedIn } = spec
  const log = new ConsoleLog()
  const noteMissing: NoteMissing = (what) => (error) =>
    void log.add('staf', `No ${what}: ${toError(error).message.split('\n')[0]}`)
  context.on('console', (message) => {
    const { url, lineNumber } = message.location()
    log.add(message.type(), `${message.text()}${url ? ` (${url}:${lineNumber + 1})` : ''}`)
  })
  context.on('weberror', (webError) => log.add('uncaught', webError.error().stack || webError.error().message))
  const capture = createCapturer(settings, noteMissing)
  contextCaptures.set(context, () => capture(context.pages()))
  context.on('page', (page) => {
    page.on('crash', () => log.add('staf', `The page crashed: ${page.url()}`))
    beforeClose(page, () => (attempt.failed ? capture([page]) : undefined))
  })
  const attachTrace = await startTrace(context, spec)
  if (!spec.isLogin) tracedAttempts.add(attempt)

  return async (hasFailed) => {
    const keepsTrace = attachTrace && isKept(settings.trace, hasFailed)
    if (!hasFailed && !keepsTrace) return
    // The site may have renewed its cookies since the login.
    const cookies = isSignedIn ? await context.cookies().catch(() => []) : []
    const stateSecrets = secretsOfState([state, { cookies }])
    const maskState = stateSecrets.mask
    if (hasFailed) attachPages(await capture(context.pages()), attempt, maskState)
    if (keepsTrace) await attachTrace(traceSecrets(isSignedIn, stateSecrets)).catch(noteMissing('trace'))
    if (await hasExited(context.browser()))
      log.add('staf', 'The browser crashed or was closed. The next attempt gets a new one.')
    if (hasFailed && log.text()) attempt.context.attach('console', maskState(log.text()), 'text/plain')
  }
}

/** The trace of a request context. An attempt that also has a browser context keeps only that one's. */
export async function collectRequestTrace(request: APIRequestContext, spec: ContextSpec): Promise<AttachArtifacts> {
  const { attempt, settings, state, isSignedIn } = spec
  const attachTrace = tracedAttempts.has(attempt) ? undefined : await startTrace(request, spec)
  return async (hasFailed) => {
    if (!attachTrace || tracedAttempts.has(attempt) || !isKept(settings.trace, hasFailed)) return
    const renewed = isSignedIn ? await request.storageState() : undefined
    await attachTrace(traceSecrets(isSignedIn, secretsOfState([state, renewed])))
  }
}

function traceSecrets(isSignedIn: boolean, ofState: SecretSet): SecretSet[] | undefined {
  const { secrets } = processMask()
  return secrets ? [secrets, ofState] : isSignedIn ? [ofState] : undefined
}

/** Past a limit, only the first and last messages are kept. Each is kept or dropped whole, since half of a secret would not be masked. */
class ConsoleLog {
  private readonly lines: string[] = []
  private dropped = 0

  add(kind: string, text: string): void {
    this.lines.push(`[${kind}] ${text.length > MAX_MESSAGE_LENGTH ? `(${text.length} characters left out)` : text}\n`)
    if (this.lines.length > 2 * KEPT_AT_EACH_END) this.dropped += this.lines.splice(KEPT_AT_EACH_END, 1).length
  }

  text(): string {
    const gap = this.dropped > 0 ? [`[staf] ${this.dropped} messages left out\n`] : []
    return this.lines.toSpliced(KEPT_AT_EACH_END, 0, ...gap).join('')
  }
}
