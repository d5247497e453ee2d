/** The buttons that the live page adds to the report's rows, tests and attachments. */
import { button, h } from '../../../report/formats/html/page/dom'
import type { PageHost } from '../../../report/formats/html/page/host'
import type { PageTest } from '../../../report/formats/html/page-data'
import { ask, serverAddress } from './connection'

interface HostActions {
  run(tests: PageTest[]): void
  runClassOf(test: PageTest): void
  diagnose(id: string): void
  /** Shows the error if `action` fails. */
  attempt(action: () => Promise<unknown>): void
}

export function createLiveHost({ run, runClassOf, diagnose, attempt }: HostActions): PageHost {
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
        test.cause && button({}, () => diagnose(test.repeatOf ?? test.id), 'Diagnose'),
      ),
    attachmentActions(attachment, { id }) {
      const { name, path } = attachment
      if (/trace/i.test(name) && path.endsWith('.zip')) {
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
