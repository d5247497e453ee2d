/** The script of the report as a file: it shows the data that the file holds. */
import type { PageData, PageFile } from '../page-data'
import { h } from './dom'
import { createReportView } from './report-view'

const data: PageData = JSON.parse(document.getElementById('run')?.textContent ?? '')
const view = createReportView({ fileOf: ({ file = -1 }) => data.files[file] as PageFile })
document.getElementById('report')?.replaceWith(h('main', {}, view.parts))
view.update(data, data.tests)
