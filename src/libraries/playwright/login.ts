/** `@login`: signs in once in a run, and gives the resulting state to each attempt that names the login. */

import type { Browser } from 'playwright-core'
import { requiredCall, type TestDecorator } from '../../../decorators/define'
import { property } from '../../../decorators/properties'
import { deserializeError } from '../../base/errors/deserialize'
import { plainError, recordError } from '../../base/errors/error-record'
import { unknownName } from '../../base/errors/usage-error'
import { realTime } from '../../base/globals/real-time'
import { strictWarning } from '../../base/globals/strict-warnings'
import { rowOf } from '../../base/model/definition'
import type { ErrorRecord } from '../../base/model/events'
import { describeType, fieldOf } from '../../base/values/type-checks'
import type { Attempt } from '../../core/attempt/attempt'
import { skipReasonOf } from '../../core/attempt/context'
import { pinProperty } from '../../core/attempt/scenario'
import { openContext } from './contexts'
import { readSessionStorage, type StorageState } from './login-state'
import type { BrowserSettings, LoginInput } from './options'
import { withoutSteps } from './steps'

export type ContextInput = Pick<LoginInput, 'env' | 'vars'> & {
  settings: BrowserSettings
  browser(): Browser | Promise<Browser>
}
/** `baseSettings` are the config's, without the options of a row or a class. */
type LoginRequest = ContextInput & { attempt: Attempt; baseSettings(): BrowserSettings }

/** Without `logins` in the options, a `login` property that did not come from the decorator is the suite's own. */
const decoratedNames = new Set<unknown>()

const attemptStates = new WeakMap<Attempt, Promise<StorageState>>()

/** Starts each attempt signed in with this one of the `logins`. `false` undoes the class's login for one test. */
export const login: (name: string | false) => TestDecorator = requiredCall('login', (name: string | false) => {
  if (name !== false && (typeof name !== 'string' || name === '')) {
    throw new TypeError(`@login takes the name of one of the logins, or false, but got ${describeType(name)}.`)
  }
  decoratedNames.add(name)
  return property('login', name)
})

/** Resolves to nothing for a test that names no login. */
export async function loginStateFor(request: LoginRequest): Promise<StorageState | undefined> {
  const { attempt, settings } = request
  const name: unknown = attempt.properties.login ?? settings.login
  const known = Object.keys(settings.logins)
  if (known.length + decoratedNames.size > 0) pinProperty(attempt, 'login', name)
  if (!name || (known.length === 0 && !decoratedNames.has(name) && !settings.login)) return undefined
  if (typeof name !== 'string' || !known.includes(name)) {
    const fix = 'Logins are declared in browserFixtures({ logins: { ... } }).'
    throw plainError('LoginError', `${attempt.title}: ${unknownName('login', String(name), known)} ${fix}`)
  }
  let state = attemptStates.get(attempt)
  if (!state) {
    // A row may point at another site, where the state would mean nothing.
    const key = JSON.stringify(['login', name, settings.browserName, settings.loginBaseURL, loginOwner(name, request)])
    state = sharedLogin(key, name, request)
    attemptStates.set(attempt, state)
  }
  return state
}

/** How signing in ended, and when. A failure is shared too, since a wrong password from every test locks the account. */
type LoginResult = { at: number } & ({ state: StorageState } | { error: ErrorRecord })

async function sharedLogin(firstKey: string, name: string, request: LoginRequest): Promise<StorageState> {
  const { attempt, settings } = request
  let own: Promise<StorageState> | undefined
  const build = (): Promise<LoginResult> =>
    new Promise((resolve, reject) => {
      const at = realTime().now()
      const fail = (error: unknown): void =>
        skipReasonOf(error) === undefined ? resolve({ at, error: recordError(error) }) : reject(error)
      attempt.signal.addEventListener('abort', () => fail(attempt.abortedBy))
      own = attempt.context.step(`log in as ${name}`, () => signIn(name, request)) as Promise<StorageState>
      own.then((state) => resolve({ at, state }), fail)
    })
  let [key, again] = [firstKey, attempt.request.attempt > 1]
  for (;;) {
    const result = (await attempt.oncePerRun(key, build, { again })) as LoginResult
    if (own) return own
    if ('error' in result) {
      // `request.again` is also true after an outage, which may have been the cause.
      if (again || !attempt.request.again) throw deserializeError(result.error)
      again = true
    } else if (realTime().now() - result.at < (settings.logins[name]?.maxAge ?? 0)) return result.state
    // Each renewal has its own key, so that the attempts which find the same state expired sign in once between them.
    else [key, again] = [`${firstKey} after ${result.at}`, false]
  }
}

/** A row or a class may have its own login under a name that the config or another class also uses. */
function loginOwner(name: string, { attempt, settings, baseSettings }: LoginRequest): string | undefined {
  if (settings.logins[name]?.signIn === baseSettings().logins[name]?.signIn) return undefined
  const { id, file, className } = attempt.definition
  return fieldOf(fieldOf(rowOf(attempt.definition), 'browserOptions'), 'logins') ? id : `${file}::${className}`
}

/** All tests of a site share the state, so the viewport or locale of whichever comes first must not shape the login. */
function contextOptionsOf({ settings, baseSettings }: LoginRequest): BrowserSettings['context'] {
  const base = baseSettings()
  const isSameSite = base.loginBaseURL === settings.loginBaseURL && base.browserName === settings.browserName
  return { ...(isSameSite ? base : settings).context, baseURL: settings.loginBaseURL }
}

async function signIn(name: string, request: LoginRequest): Promise<StorageState> {
  const { attempt, settings, browser, env, vars } = request
  // A login runs rarely and blocks many tests when it fails, so it is always traced.
  const video = settings.video === 'off' ? 'off' : 'on-failure'
  const recorded: BrowserSettings = { ...settings, context: contextOptionsOf(request), trace: 'on-failure', video }
  const { context, close } = await openContext(await browser(), {
    attempt,
    settings: recorded,
    isSignedIn: true,
    isLogin: true,
  })
  // After a timeout, the attempt must wait for the artifacts.
  attempt.context.onCleanup(() => close(true))
  const errorsBefore = attempt.errors.length
  try {
    const page = await withoutSteps(() => context.newPage())
    const input = { page, context, request: context.request, baseURL: settings.loginBaseURL, env, vars }
    const { storage } = attempt.platform
    const inLogin = Object.assign(Object.create(storage.getStore() ?? null), { isLogin: true })
    await storage.run(inLogin, () => settings.logins[name]?.signIn(input, attempt.context))
    // A soft assertion failed, so the state must not be handed to other tests.
    if (attempt.errors.length > errorsBefore) throw attempt.errors[errorsBefore]
    const sessions = await withoutSteps(() => readSessionStorage(context))
    const state = { ...(await withoutSteps(() => context.storageState({ indexedDB: true }))), sessions }
    if (state.cookies.length + state.origins.length + sessions.length === 0) {
      const fix = 'End it with an assertion that waits for the signed-in page.'
      strictWarning(`The login "${name}" left no cookies or storage, so its tests start signed out. ${fix}`)
    }
    await close(false)
    return state
  } catch (error) {
    await close(true).catch(() => {})
    throw error
  }
}
