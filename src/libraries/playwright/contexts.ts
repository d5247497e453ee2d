/** The one place that makes browser contexts and request contexts, for tests and for logins. */
import type { APIRequestContext, Browser, BrowserContext } from 'playwright-core'
import { isDebugging } from '../../base/os/environment'
import { collectArtifacts } from './artifacts'
import { followContext } from './context-attempts'
import { type ContextRequest, rememberSettings } from './context-request'
import { loadPlaywright } from './launch'
import { hasExited } from './shared-browser'
import { recordActions, withoutSteps } from './steps'
import { prepareVideo } from './video'

export interface OpenContext {
  context: BrowserContext
  /** Attaches the artifacts, and closes the context. Only the first call does the work. */
  close(hasFailed: boolean): Promise<void>
}

export function openContext(browser: Browser, request: ContextRequest): Promise<OpenContext> {
  const { attempt, settings, state } = request
  rememberSettings(request)
  return withoutSteps(async () => {
    const video = await prepareVideo(browser, settings, attempt)
    const context = await browser.newContext({
      ...settings.context,
      ...video?.contextOptions,
      ...(state && { storageState: state }),
    })
    context.setDefaultTimeout(isDebugging() ? 0 : settings.actionTimeout)
    context.setDefaultNavigationTimeout(isDebugging() ? 0 : settings.navigationTimeout)
    followContext(context, attempt)
    video?.follow(context)
    const attachArtifacts = await collectArtifacts(context, request)

    let closing: Promise<void> | undefined
    const close = (hasFailed: boolean): Promise<void> => {
      closing ??= withoutSteps(() =>
        attachArtifacts(hasFailed)
          .finally(() => closeContext(context))
          .finally(() => video?.finish(hasFailed)),
      )
      return closing
    }
    // Closing the context stops a test that has timed out. The caller's own `close` reports any error from closing.
    attempt.signal.addEventListener('abort', () => close(attempt.failed).catch(() => {}))
    return { context, close }
  })
}

export async function openRequestContext(request: ContextRequest): Promise<APIRequestContext> {
  const { settings, state } = request
  rememberSettings(request)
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

async function closeContext(context: BrowserContext): Promise<void> {
  try {
    await context.close({ reason: 'The page was closed, since its test had ended or timed out.' })
  } catch (error) {
    if (!(await hasExited(context.browser()))) throw error
  }
}
