/** The one place that makes browser contexts and request contexts, for tests and for logins. */
import type { APIRequestContext, Browser, BrowserContext } from 'playwright-core'
import { isDebugging } from '../../base/os/environment'
import { collectArtifacts } from './artifacts'
import { type ContextSpec, followContext, rememberSettings } from './context-owners'
import { hasExited, loadPlaywright } from './launch'
import { prepareVideo } from './recordings'
import { recordActions, withoutSteps } from './steps'

/** `close` attaches the artifacts, and closes the context. Only its first call does the work. */
type OpenContext = { context: BrowserContext; close(hasFailed: boolean): Promise<void> }

export function openContext(browser: Browser, spec: ContextSpec): Promise<OpenContext> {
  const { attempt, settings, state } = spec
  rememberSettings(spec)
  return withoutSteps(async () => {
    const video = await prepareVideo(browser, spec)
    const storageState = state ?? settings.context.storageState
    const context = await browser.newContext({ ...settings.context, ...video?.contextOptions, storageState })
    context.setDefaultTimeout(isDebugging() ? 0 : settings.actionTimeout)
    context.setDefaultNavigationTimeout(isDebugging() ? 0 : settings.navigationTimeout)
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

export async function openRequestContext(spec: ContextSpec): Promise<APIRequestContext> {
  const { settings, state } = spec
  rememberSettings(spec)
  const { baseURL, clientCertificates, extraHTTPHeaders, httpCredentials, ignoreHTTPSErrors, userAgent } =
    settings.context
  const context = await withoutSteps(() =>
    loadPlaywright().request.newContext({
      ...{ baseURL, clientCertificates, extraHTTPHeaders, httpCredentials, ignoreHTTPSErrors, userAgent },
      proxy: settings.context.proxy ?? settings.launch.proxy,
      storageState: state ?? settings.context.storageState,
      timeout: isDebugging() ? 0 : settings.navigationTimeout,
    }),
  )
  recordActions(context)
  return context
}
