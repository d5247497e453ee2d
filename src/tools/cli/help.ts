/** `staf --help` */
import { REPORTER_NAMES } from '../../base/model/reporter'
import { FLAGS } from './flags'

export function helpText(): string {
  const flags = Object.entries(FLAGS).map(([name, { short, value, help }]) => {
    const usage = `${short ? `-${short}, ` : '    '}--${name}${value ? ` ${value}` : ''}`
    return `  ${usage.padEnd(28)}${help}`
  })
  return `Usage: staf [command] [config | path[:line] | test id ...] [flags]

Commands:
  run                         run the tests (the default)
  list                        show what would run, in order, with properties
  graph                       print the plan, with dependencies and locks
  ui                          run tests and read their results on a live page
  init                        write a config and a first test
  report [JOURNAL ...]        build reports from journals (default: the last run)
  flaky                       rank the tests by how flaky they have been
  diagnose [ID ...]           find out by experiment why tests fail now and then
  races [TEST ...]            find tests that fail when one of their requests is late
  services start|status|logs|stop
                              manage the services under test
  worker --redis URL          run attempts for "staf --redis URL" on other machines

Flags:
${flags.join('\n')}

Reporters: ${REPORTER_NAMES.join(', ')}

Examples:
  staf -e staging -f "smoke and not slow"
  staf e2e/checkout.test.ts:12
  staf --workers 2 --threads 8 --retries 2 --reporter junit=reports/junit.xml
  staf --shard 1/4 --reporter journal=shard-1.ndjson
  staf report shard-*.ndjson --reporter html=report.html

Exit codes: 0 passed; 1 a test failed, a file did not load or nothing ran; 2 a wrong flag or config; 130, 143 interrupted.
`
}
