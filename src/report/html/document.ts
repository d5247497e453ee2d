/** Writes the HTML file: its style, its script, the run's data, and a summary for where scripts are blocked. */
import { createHash } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import type { ReportOutput } from '../output'
import { outcomeCounts } from '../verdict'
import type { PageData } from './page-data'

interface PageAssets {
  script: string
  style: string
}

const MOST_LISTED = 100

export function readPageAssets(dir: string): PageAssets {
  // A browser hashes the script after it has changed the line endings.
  const read = (name: string): string => readFileSync(join(dir, name), 'utf8').replace(/\r\n?/g, '\n')
  return { script: read('html-page.js'), style: read('html-page.css') }
}

export function writeDocument(output: ReportOutput, data: PageData, { script, style }: PageAssets): void {
  const hash = createHash('sha256').update(script).digest('base64')
  const policy = `default-src 'none'; script-src 'sha256-${hash}'; style-src 'unsafe-inline'; img-src data:; media-src data:; base-uri 'none'; form-action 'none'`
  const verdict = `Run ${data.passed ? 'passed' : 'failed'}`
  output.write(`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${verdict} · ${escapeText(data.env)} · staf</title>
<link rel="icon" href="data:,">
<style>${style}</style>
</head>
<body>
<main id="report">
<h1>${verdict}</h1>
<p>${outcomeCounts(data.summary)}</p>
<p>The full report needs scripts. If a CI server blocks them, download this file and open it from disk.</p>
<ul>${failureItems(data)}</ul>
</main>
<script type="application/json" id="run">`)
  // With no "<" in it, the data cannot end its element or open a comment.
  const json = (value: object): string => JSON.stringify(value).replaceAll('<', '\\u003c')
  const { tests, ...rest } = data
  output.write(`${json(rest).slice(0, -1)},"tests":[`)
  for (const [index, test] of tests.entries()) output.write(index > 0 ? `,${json(test)}` : json(test))
  output.write(`]}</script>\n<script>${script}</script>\n</body>\n</html>\n`)
}

function failureItems({ errors, tests }: PageData): string {
  const failed = tests.filter(({ failsRun }) => failsRun)
  const lines = [
    ...errors.map(({ title }) => title),
    ...failed.map(
      ({ file, className, name, note }) => `${[file, className, name].filter(Boolean).join(' › ')}: ${note}`,
    ),
  ]
  if (lines.length > MOST_LISTED) lines.splice(MOST_LISTED, Infinity, `and ${lines.length - MOST_LISTED} more`)
  return lines.map((line) => `<li>${escapeText(line)}</li>`).join('')
}

function escapeText(text: string): string {
  return text.replaceAll('&', '&amp;').replaceAll('<', '&lt;')
}
