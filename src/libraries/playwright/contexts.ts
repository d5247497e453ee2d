/** The one place that makes browser contexts and request contexts, for tests and for logins. */
import type { APIRequestContext, Browser, BrowserContext } from 'playwright-core'
import { isDebugging } from '../../base/os/environment'
import { collectArtifacts } from './artifacts'
import { playwrightRules, rememberSettings } from './attempt-settings'
import { type ContextSpec, followContext } from './context-owners'
import { hasExited, loadPlaywright, ownCall } from './launch'
import { hideCredentialsIn, restoreSessionStorage } from './login-state'
import type { BrowserSettings } from './options'
import { prepareVideo } from './recordings'
import { recordActions, withoutSteps } from './steps'

/** `close` attaches the artifacts, and closes the context. Only its first call does the work. */
type OpenContext = { context: BrowserContext; close(hasFailed: boolean): Promise<void> }

export function openContext(browser: Browser, spec: ContextSpec): Promise<OpenContext> {
  const { attempt, settings, state } = spec
  rememberSettings(attempt, settings)
  return withoutSteps(async () => {
    const video = await prepareVideo(browser, spec)
    const storageState = state ?? settings.context.storageState
    const context = await browser.newContext(ownCall({ ...settings.context, ...video?.contextOptions, storageState }))
    setTimeouts(context, settings)
    if (state?.sessions?.length) await context.addInitScript(restoreSessionStorage(state.sessions))
    hideCredentialsIn(context.request)
    followContext(context, attempt)
    video?.follow(context)
    const attachArtifacts = await collectArtifacts(context, spec)

    const closeContext = (): Promise<void> =>
      context.close({ reason: 'The page was closed, since its test had ended or timed out.' }).catch(async (error) => {
        if (!(await hasExited(context.browser()))) throw error
      })
    let closing: Promise<void> | undefined
    const close = (hasFailed: boolean): Promise<void> => {
      const end = () => closeContext().finally(() => video?.finish(hasFailed))
      closing ??= withoutSteps(() => attachArtifacts(hasFailed).finally(end))
      return closing
    }
    // Closing the context stops a test that has timed out. The caller's own `close` reports any error from closing.
    attempt.signal.addEventListener('abort', () => close(attempt.failed).catch(() => {}))
    return { context, close }
  })
}

export function setTimeouts(context: BrowserContext, { actionTimeout, navigationTimeout }: BrowserSettings): void {
  context.setDefaultTimeout(isDebugging() ? 0 : actionTimeout)
  context.setDefaultNavigationTimeout(isDebugging() ? 0 : navigationTimeout)
}

export async function openRequestContext(spec: ContextSpec, options?: object): Promise<APIRequestContext> {
  const { attempt, settings, state } = spec
  const timeout = playwrightRules.has(attempt) ? settings.actionTimeout : settings.navigationTimeout
  const { baseURL, clientCertificates, extraHTTPHeaders, httpCredentials, ignoreHTTPSErrors, userAgent } =
    settings.context
  const context = await withoutSteps(() =>
    loadPlaywright().request.newContext(
      ownCall({
        ...{ baseURL, clientCertificates, extraHTTPHeaders, httpCredentials, ignoreHTTPSErrors, userAgent },
        proxy: settings.context.proxy ?? settings.launch.proxy,
        storageState: state ?? settings.context.storageState,
        timeout: isDebugging() ? 0 : timeout,
        ...options,
      }),
    ),
  )
  recordActions(context)
  hideCredentialsIn(context)
  return context
}
