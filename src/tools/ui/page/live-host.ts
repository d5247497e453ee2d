/** The buttons that the live page adds to the report's rows, tests and attachments. */
import { isTrace } from '../../../report/formats/html/page/attachment-view'
import { button, h } from '../../../report/formats/html/page/dom'
import type { PageHost } from '../../../report/formats/html/page/host'
import type { PageTest } from '../../../report/formats/html/page-data'
import type { Experiment } from '../protocol'
import { ask, serverAddress } from './connection'

interface HostActions {
  run(tests: PageTest[]): void
  runClassOf(test: PageTest): void
  experiment(command: Experiment, tests: PageTest[]): void
  /** Shows the error if `action` fails. */
  attempt(action: () => Promise<unknown>): void
}

export function createLiveHost({ run, runClassOf, experiment, attempt }: HostActions): PageHost {
  return {
    fileOf: ({ path, contentType }) => ({ contentType, url: serverAddress('attachment', { path, type: contentType }) }),
    rowActions(label, tests) {
      const element = button({ class: 'run', 'aria-label': `Run ${label}`, title: 'Run' }, () => run(tests()))
      // The click must not also open the row.
      element.addEventListener('click', (event) => event.preventDefault())
      return element
    },
    testActions: (test) =>
      h(
        'span',
        { class: 'field' },
        test.className && button({}, () => runClassOf(test), 'Run its class'),
        test.cause && button({}, () => experiment('diagnose', [test]), 'Diagnose'),
        test.outcome === 'passed' && button({}, () => experiment('races', [test]), 'Find its races'),
      ),
    attachmentActions(attachment, { id }) {
      const { path } = attachment
      if (isTrace(attachment)) {
        const open = async (): Promise<void> =>
          void window.open((await ask('traceAddress', { path })).url, '_blank', 'noopener')
        return button({}, () => attempt(open), 'Open the trace')
      }
      if (!attachment.baseline) return undefined
      const accept = async (): Promise<void> => {
        element.textContent = `Saved as ${(await ask('acceptSnapshot', { id, attachment: path })).baseline}`
      }
      const element = button({}, () => attempt(accept), 'Accept as the baseline')
      return element
    },
  }
}
