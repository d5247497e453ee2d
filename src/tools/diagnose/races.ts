/** `staf races`: runs each passing test with each of its requests late in turn. It needs no failure to start from. */
import { UsageError } from '../../base/errors/usage-error'
import type { TestInfo } from '../../base/model/events'
import { formatDuration } from '../../base/values/duration'
import { oneLine, plural } from '../../base/values/plain-text'
import { type Diagnosis, errorLine } from './diagnosis'
import { listSuite } from './experiment-process'
import { ExperimentRunner, type RunnerSettings } from './experiment-runner'
import { ALONE, Stopped } from './experiments'
import { type LateCandidate, raceCandidates } from './request-candidates'
import { LONG_DELAY_MS, RequestSearch } from './request-search'
import { requestDiagnosis } from './request-verdict'
import { limitText } from './text'
import { type Turn, Turns } from './turns'

const MAX_NAMES_SHOWN = 10

/** `choice` has the words and flags that choose the tests. Throws `Stopped` only before it knows them. */
export async function findRaces(settings: RunnerSettings, choice: readonly string[]): Promise<Diagnosis[]> {
  const { flags, budget, signal, say } = settings
  const { tests, errors, config } = await listSuite([...flags, ...choice], signal)
  // A file that does not load may hold the race.
  const problems = errors.map(({ file, message }) => `${file && `${file}: `}${message}`).join('\n')
  if (!config || problems) throw new UsageError(problems || 'The tests could not be listed.')
  if (tests.length === 0) return []
  say(
    `Looking for races in ${plural(tests.length, 'test')} in the environment "${config.env}", ${limitText(budget)}:\n`,
  )
  say(`  ${someOf(tests.map(({ id }) => oneLine(id))).join('\n  ')}\n`)
  say(`Each runs alone, and then with each of its requests up to ${formatDuration(LONG_DELAY_MS)} late.\n\n`)

  // A turn ends after each request, so every test has its likeliest one tried before any has its second.
  const turns = new Turns(Infinity, () => 0)
  return Promise.all(tests.map((test) => turns.take(({ yieldTurn }) => searchTest(test, settings, yieldTurn))))
}

async function searchTest(test: TestInfo, settings: RunnerSettings, yieldTurn: Turn['yieldTurn']): Promise<Diagnosis> {
  const runner = new ExperimentRunner({ id: test.id, test, timeline: [], failure: undefined }, settings)
  let candidates: LateCandidate[] = []
  let search: RequestSearch | undefined
  const untried = (): string[] => candidates.map(({ target }) => target).filter((each) => !search?.cleared.has(each))
  const without = (cause: 'none' | 'unknown', summary: string, fix = '', ...evidence: string[]): Diagnosis => {
    const left = untried()
    if (left.length > 0) evidence.push(`Not tried: ${someOf(left).join(', ')}.`)
    return { id: test.id, cause, others: [], ...runner.counts, reproduce: null, summary, fix, evidence, untried: left }
  }
  try {
    const first = await runner.run(ALONE)
    if (first.attempt?.status === 'skipped' && test.properties.skip) return without('none', 'It is skipped.')
    if (first.observation === 'passed' && !first.attempt?.requests) return without('none', 'It makes no request.')
    const second = first.observation === 'passed' ? await runner.run(ALONE) : first
    const [again, passed] = runner.passes
    if (second.observation === 'notRun') return without('unknown', `It did not run. ${runner.whyNotRun ?? ''}`.trim())
    if (!passed) {
      const errors = (second.attempt?.errors ?? []).slice(0, 1).map(errorLine)
      return without('unknown', 'It fails with no disturbance.', 'Mend it, or run staf diagnose on it.', ...errors)
    }
    candidates = raceCandidates(passed, again)
    search = new RequestSearch(runner, passed, ['passed', 'passed'])
    for (const [index, candidate] of candidates.entries()) {
      if (index > 0) await yieldTurn()
      runner.forgetCause()
      const proof = await search.tryLate(candidate)
      if (proof)
        return { ...requestDiagnosis(proof, test, runner), untried: untried().filter((each) => each !== proof.target) }
    }
    const tried = `It passed with each of ${plural(search.cleared.size, 'request')} late.`
    const { requestsLeftOut: more } = passed
    if (more) return without('unknown', `${tried} It made ${more} more than an attempt keeps.`, 'Split the test.')
    if (search.cleared.size > 0 || candidates.length === 0) return without('none', tried)
    return without('unknown', 'No disturbance met its request.', 'Only Chromium has its requests disturbed.')
  } catch (error) {
    if (!(error instanceof Stopped)) throw error
    const lead = search?.lead ? [`A lead that is not proved: it failed with "${search.lead}".`] : []
    const summary = `The search ended before it ${search ? 'had tried every request' : "knew the test's requests"}.`
    return without('unknown', summary, 'Name this test, or give a larger --budget.', ...lead)
  }
}

function someOf(names: readonly string[]): string[] {
  const more = names.length - MAX_NAMES_SHOWN
  return more > 1 ? [...names.slice(0, MAX_NAMES_SHOWN), `… and ${more} more`] : [...names]
}
