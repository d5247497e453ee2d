/** History: what earlier runs say about each test. */
import * as v from 'valibot'
import { isText, object, optional } from '../../../config/checks'
import { REPORTING } from '../../base/model/flags'
import type { Feature } from '../../core/run/feature'
import { whyNotOnBranch } from '../metadata/git'
import { comparisonWith, historyOf, nameOnServer, openServer, ownerOf, serverUrl } from './history'

declare module '../../../config/types' {
  interface Settings {
    history?: {
      /** Keeps history in PostgreSQL: `postgres://USER:PASSWORD@HOST/DATABASE`. `STAF_HISTORY_URL` overrides it. */
      url?: string | undefined
      /** Only runs of this branch are recorded. Others only read. */
      branch?: string | undefined
    }
  }
}

const url = optional((value) => typeof value === 'string', 'a postgres:// address')

/** A short or plain password such as "test" would be masked in every path, so it counts only with the user's name. */
function loginsIn(url: unknown): string[] {
  return [...`${url}`.matchAll(/(?<=\/\/)[^:@]*:(.+)(?=@)|(?<=[?&])password=([^&]+)/gs)].flatMap(
    ([login, inFront, inQuery]) => {
      const password = (inFront ?? inQuery) as string
      return /^(?:.{0,5}|[a-z]{0,11})$/.test(password) ? login : [login, password]
    },
  )
}

/** @internal */
export const history: Feature = {
  keys: { history: v.optional(object('history', { url, branch: optional(isText, "a branch's name") })) },
  flags: {
    against: { value: 'FILE', commands: REPORTING, help: 'compare with this journal, and not with history' },
    record: { commands: ['report'], help: "report: add the journals' run to the history" },
  },
  givenSettings: () => (serverUrl(undefined) ? { history: { url: serverUrl(undefined) } } : {}),
  secrets: (settings) =>
    [serverUrl(undefined), settings.history?.url].flatMap(loginsIn).map((login) => ['history.url', login]),
  async join(run) {
    const { config, events, flags } = run
    const { info } = events.record
    const { settings } = config
    const { branch, url } = settings.history ?? {}
    const owner = ownerOf(config)
    const notRecorded = branch === undefined ? undefined : whyNotOnBranch(branch, info.git)
    if (notRecorded && run.isStored && info.git?.branch === undefined)
      events.warn(`This run is not recorded in history: ${notRecorded}. Name it in the variable GIT_BRANCH.`)
    const server = await openServer(url, owner, {
      mayWrite: run.isStored && !notRecorded,
      warn: (text) => events.warn(text),
    })
    // The report job may have an address that the shards lack.
    const hasUrl = server || (settings.history && 'url' in settings.history)
    if (notRecorded || hasUrl) info.history = { notRecorded, nameOnServer: hasUrl ? nameOnServer(owner) : undefined }
    const stored = historyOf(run, { server, isOnBranch: branch === undefined ? undefined : !notRecorded })
    const against = flags.against && (await import('./journals')).comparisonAgainst(flags.against)
    let isCompared = !run.runFolder
    let finishReading: (() => Promise<void>) | undefined
    return {
      historyOf: stored.of,
      async beforeLoad() {
        if (run.runFolder) finishReading = await server?.readAhead?.()
      },
      narrowTests: () => finishReading?.().then(() => undefined),
      mark(test, marked) {
        // A resumed run has its tests already, and keeps the comparison that it began with.
        const comparison = !isCompared && events.record.tests.size === 0 && (against ?? comparisonWith(stored.table()))
        if (comparison) events.emit(comparison)
        isCompared = true
        const recent = run.runFolder ? stored.recent(run.ids.of(test.repeatOf ?? test.id)) : []
        if (recent.length > 0) marked.recent = recent
      },
      store: (record) => record.info.disturbances ?? stored.record(record),
    }
  },
}
