/** The script of the report as a file: it shows the data that the file holds. */
import type { PageData, PageFile } from '../page-data'
import { h } from './dom'
import type { PageHost } from './host'
import { problemsView } from './overview'
import { recentRunsView } from './recent-runs'
import { createReportView } from './report-view'

const data: PageData = JSON.parse(document.getElementById('run')?.textContent ?? '')
const host: PageHost = { fileOf: ({ file = -1 }) => data.files[file] as PageFile }
const view = createReportView(host, problemsView(data, host), recentRunsView(data.recentRuns))
document.getElementById('report')?.replaceWith(h('main', {}, view.parts))
view.update(data, data.tests)
