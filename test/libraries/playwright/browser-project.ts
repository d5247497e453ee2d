// A temporary project with the browser fixtures, on this machine's Chromium.
import { CHROMIUM_FLAGS, requireChromium } from '../../support/chromium'
import { config, project, suite } from '../../support/project'

export const browserConfig = (options = '', keys = '', fixtures = '') =>
  config(
    `timeout: '2m', fixtures: { ...browserFixtures({ ${options} }), ${fixtures} }, ${keys}`,
    `import { browserFixtures, expect } from 'staf/playwright'`,
  )

/** Its tests can call `tracePid(browser)`, which traces `browser PID` and returns the id. */
export function browserProject(tests, options = '', keys = '', fixtures = '') {
  const launch = JSON.stringify({ executablePath: requireChromium(), args: CHROMIUM_FLAGS })
  return project({
    'staf.config.ts': browserConfig(`launch: ${launch}, actionTimeout: '1m', ${options}`, keys, fixtures),
    'test/a.test.ts': suite(`import { expect } from 'staf/playwright'; export class A { ${tests} }
      async function tracePid(browser) {
        const { processInfo } = await (await browser.newBrowserCDPSession()).send('SystemInfo.getProcessInfo')
        const { id } = processInfo.find(({ type }) => type === 'browser')
        trace('browser', id)
        return id
      }`),
  })
}

export const browserPids = (trace) => trace.flatMap((line) => /^browser (\d+)$/.exec(line)?.[1] ?? [])

export const attachmentNames = (test) => test.attempts.map(({ attachments }) => attachments.map(({ name }) => name))

export const errorsOf = (test, attempt = 0) => test.attempts[attempt].errors.map(({ message }) => message)

/** One line for each step, indented by its depth. A failed one ends in `!`. */
export const stepLines = ({ steps }, indent = '') =>
  steps.flatMap((step) => [
    `${indent}${step.title}${step.status === 'failed' ? '!' : ''}`,
    ...stepLines(step, `${indent}  `),
  ])
