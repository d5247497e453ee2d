// Says, from the bodies' own log alone, what a run may report.
import assert from 'node:assert/strict'

/** The behaviours that fail with the message that the known issue names. */
const KNOWN = ['fail', 'flake', 'takeDown']

/** What each test did, in order, by `NAME[ROW]@PROJECT`. */
export function resultsIn(trace, word = 'did') {
  const results = new Map()
  for (const [first, key, result] of trace.map((line) => line.split(' ')))
    if (first === word) results.set(key, [...(results.get(key) ?? []), result])
  return results
}

function testsOf({ tests, projects }) {
  const isSkipped = (n) => tests[n].skip || (tests[n].prerequisite !== undefined && isSkipped(tests[n].prerequisite))
  return tests.flatMap((test, n) =>
    (test.rows ? ['[a]', '[b]'] : ['']).flatMap((row) =>
      projects.map((project) => ({ ...test, key: `t${n}${row}@${project}`, needsSkipped: isSkipped(n) })),
    ),
  )
}

/** Why a run may not be green. `trace` is the log that counts for it, and `earlier` that of the runs in its history. */
export function objections(spec, trace, { gate = '', earlier = [] } = {}) {
  const [results, before] = [resultsIn(trace), resultsIn(earlier)]
  const hasPassed = ({ key }) => results.get(key)?.at(-1) === 'passed'
  const isExcused = ({ key, excuse }) => {
    if (excuse === 'quarantine') return true
    const failures = (results.get(key) ?? []).filter((result) => result !== 'passed' && result !== 'interrupt')
    const hasFlaked =
      spec.autoQuarantine && before.get(key)?.includes('passed') && before.get(key).some((each) => KNOWN.includes(each))
    if (!results.has(key)) return hasFlaked
    return (excuse === 'knownIssue' || hasFlaked) && failures.at(-1) && KNOWN.includes(failures.at(-1))
  }
  // A hook's cut is the user's own if the failure behind it was a flake.
  const wasCut =
    trace.includes('cut') &&
    [...results.values()].some((all) => all.at(-1) === 'passed' && all.some((each) => each !== 'passed'))
  const tests = testsOf(spec).filter(({ skip }) => !skip)
  const covered = tests.filter(({ urgent }) => gate === 'half' || (gate === 'urgent' && urgent))
  const unproven = tests
    .filter((test) => !covered.includes(test) && !test.needsSkipped && !hasPassed(test) && !isExcused(test))
    .filter(({ key }) => results.has(key) || !wasCut)
  // Under --repeat, one copy may pass and another fail.
  const passed = covered.filter(({ key }) => results.get(key)?.includes('passed'))
  const missesGate = passed.length < covered.length * (gate === 'half' ? 0.5 : 1)
  return [
    ...unproven.map(({ key }) => `${key} did not pass`),
    ...(missesGate ? [`the gate ${gate} does not hold`] : []),
  ]
}

/** Holds each attempt of the JSON report to the log: none is lost, made up or given to another test. */
export function checkAttempts(report, results) {
  const logged = [...results.values()].flat()
  assert.ok(!logged.includes('wrongUser'), 'a body ran with another login than its own')
  const reported = new Map()
  for (const { name, project = '', attempts, excused = [] } of report.tests) {
    const key = `${name.replace(/ #\d+$/, '')}@${project}`
    const ran = [...attempts, ...excused].filter(
      ({ status, errors }) => status !== 'skipped' && !/no rows/.test(errors[0]?.message),
    )
    reported.set(key, [...(reported.get(key) ?? []), ...ran.map(({ status }) => status)])
  }
  const count = (all = []) => [
    all.filter((each) => each === 'passed').length,
    all.filter((each) => each !== 'passed').length,
  ]
  for (const key of new Set([...reported.keys(), ...results.keys()])) {
    const [said, did] = [count(reported.get(key)), count(results.get(key))]
    // An interruption discards the attempts that it cuts short.
    if (logged.includes('interrupt')) assert.ok(said[0] <= did[0], `${key} has a pass that its body never made`)
    else assert.deepEqual(said, did, `the passes and failures of ${key}`)
  }
}

export const REPORTS = ['json', 'junit', 'tap', 'markdown', 'html', 'allure'].flatMap((name) => [
  '--reporter',
  `${name}=out/${name}`,
])

/** Every format must give the verdict of the exit code. */
export function checkReports(site, { exit, stdout }, allureResults) {
  const report = JSON.parse(site.read('out/json'))
  const { passed, flaky, failed, broken, skipped, notRun } = report.summary
  assert.equal(report.exitCode, exit, 'the JSON report')
  assert.equal(
    stdout.trim().split('\n').at(-1),
    `${passed + flaky} passed, ${failed + broken} failed, ${skipped + notRun} skipped`,
  )
  assert.match(stdout, exit === 0 ? /^Run passed/m : /^Run failed/m)
  assert.match(site.read('out/markdown'), exit === 0 ? /staf passed/ : /staf failed/)
  assert.equal(/<title>Run passed/.test(site.read('out/html')), exit === 0, 'HTML')
  // A gate may allow failures, which these formats still show.
  if (report.gate?.passed) return report
  assert.equal(/<(failure|error)\b/.test(site.read('out/junit')), exit !== 0, 'JUnit')
  assert.equal(/^not ok(?!.* # TODO)/m.test(site.read('out/tap')), exit !== 0, 'TAP')
  const isRed = allureResults.some(({ status }) => status === 'failed' || status === 'broken')
  if (exit !== 0) assert.ok(isRed, 'Allure shows no failure')
  return report
}
