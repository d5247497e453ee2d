/** Quarantine: a test whose failures cannot fail the run, by its own property or by its history. */

import * as v from 'valibot'
import { object, positiveInteger, required } from '../../../config/checks'
import { hasFlakedWith } from '../../base/model/run-record'
import { maskDeeply } from '../../base/values/mask'
import type { Feature } from '../../core/run/feature'
import { historyOf } from '../history/history'
import { autoQuarantineOf, checkQuarantine, IN_QUARANTINE, markQuarantined, ownQuarantineReason } from './quarantine'

declare module '../../../config/types' {
  interface Settings {
    quarantine?: { flakeRate: number; minRuns: number }
  }
  interface PartialSettings {
    quarantine?: Partial<NonNullable<Settings['quarantine']>>
  }
}

const flakeRate = required((rate) => typeof rate === 'number' && rate > 0 && rate <= 1, 'a number above 0, up to 1')

/** @internal */
export const quarantine: Feature = {
  keys: { quarantine: v.optional(object('quarantine', { flakeRate, minRuns: positiveInteger })) },
  join(run) {
    const { ids } = run
    const rule = run.runFolder ? run.config.settings.quarantine : undefined
    return {
      mark(planned, info) {
        const own = ownQuarantineReason(planned)
        // `quarantine: false` on a test keeps it out of automatic quarantine.
        const mayEnter = rule && own === undefined && planned.test.testProperties.quarantine !== false
        const auto = mayEnter && autoQuarantineOf(historyOf(run).table(), ids.of(planned.repeatOf ?? planned.id), rule)
        if (auto) info.autoQuarantine = auto
        markQuarantined(planned, auto ? auto.reason : own, info)
      },
      // The run's record decides the verdict by the same rule. This tells --bail and `stop`, which come before it.
      review(planned, { record }) {
        const { tests, info } = run.events.record
        const test = tests.get(ids.of(planned.id))
        if (!test?.autoQuarantine) return undefined
        const attempts = [...test.attempts, maskDeeply(record, run.config.mask)]
        if (hasFlakedWith(test, attempts, info.root)) markQuarantined(planned, test.autoQuarantine.reason)
        else if (planned.excuse === IN_QUARANTINE) planned.excuse = undefined
        return undefined
      },
      finish() {
        const dropped = [...(run.loop?.resultHooks.droppedByExcusedFailure ?? [])]
        checkQuarantine(run.events.record, run.control, new Map(dropped.map(([id, by]) => [ids.of(id), ids.of(by)])))
      },
    }
  },
}
