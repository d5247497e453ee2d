/** As Playwright Test's worker does: runs `afterAll` on leaving a group, and has one set of worker fixtures at a time. */
import { withProject } from '../../base/model/definition'
import type { AttemptPart } from '../../core/attempt/runner'
import { specOf } from './test-info'

/** Only for a process with one thread. */
export function leaveScopes(): AttemptPart {
  let last: { suites: string[]; thread: string; worker: string } | undefined
  return {
    scopesToClose({ definition, request }) {
      const spec = specOf(definition)
      if (!spec) return []
      const suites = definition.suites.flatMap(({ key }) => (key.startsWith('setup:') ? [] : key)).reverse()
      const thread = withProject(`thread:${request.threadID}`, definition.project)
      const before = last
      last = { suites, thread, worker: thread + spec.workerKey() }
      if (before && before.worker !== last.worker) return [...before.suites, before.thread]
      return before?.suites.filter((key) => !suites.includes(key)) ?? []
    },
  }
}
