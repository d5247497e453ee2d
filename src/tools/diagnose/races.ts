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
import { LONG_DELAY_MS, RequestSearch, type RequestSearchSettings } from './request-search'
import { requestDiagnosis } from './request-verdict'
import { progressText } from './text'
import { Turns } from './turns'

export interface RacesSettings extends RunnerSettings {
  /** The words and flags that choose the tests. */
  choice: readonly string[]
  budget: number
  say(text: string): void
}

const MAX_NAMES_SHOWN = 10

/** Throws `Stopped` only if it is stopped before it knows the tests. */
export async function findRaces(settings: RacesSettings): Promise<Diagnosis[]> {
  const { flags, choice, budget, signal, say } = settings
  const { tests, errors, config } = await listSuite([...flags, ...choice], signal)
  // A file that does not load may hold the race.
  if (!config || errors.length > 0)
    throw new UsageError(
      errors.map(({ file, message }) => `${file && `${file}: `}${message}`).join('\n') ||
        'The tests could not be listed.',
    )
  if (tests.length === 0) return []
  const limit = budget === Infinity ? 'with no time limit' : `for at most ${formatDuration(budget)}`
  say(`Looking for races in ${plural(tests.length, 'test')} in the environment "${config.env}", ${limit}:\n`)
  say(`  ${someOf(tests.map(({ id }) => oneLine(id))).join('\n  ')}\n`)
  say(`Each runs alone, and then with each of its requests up to ${formatDuration(LONG_DELAY_MS)} late.\n\n`)

  // A turn ends after each request, so every test has its likeliest one tried before any has its second.
  const turns = new Turns(Infinity, () => 0)
  let lastShown: TestInfo | undefined
  return Promise.all(
    tests.map((test) =>
      turns.take(({ yieldTurn }) => {
        const runner = new ExperimentRunner({ id: test.id, test, timeline: [], failure: undefined }, settings)
        const run: RequestSearchSettings['run'] = async (disturbance) => {
          if (lastShown !== test && !signal.aborted) say(`${oneLine(test.id)}\n`)
          lastShown = test
          const experiment = { ...ALONE, disturbance }
          const observation = await runner.run(experiment)
          say(`${progressText(runner.counts.runs, experiment, observation)}\n`)
          return { observation, attempt: runner.lastAttempt }
        }
        return searchTest(test, runner, run, yieldTurn)
      }),
    ),
  )
}

async function searchTest(
  test: TestInfo,
  runner: ExperimentRunner,
  run: RequestSearchSettings['run'],
  yieldTurn: () => Promise<void>,
): Promise<Diagnosis> {
  let candidates: LateCandidate[] = []
  let search: RequestSearch | undefined
  const untried = (): string[] => candidates.map(({ target }) => target).filter((each) => !search?.cleared.has(each))
  const without = (cause: 'none' | 'unknown', summary: string, fix = '', ...evidence: string[]): Diagnosis => {
    const left = untried()
    if (left.length > 0) evidence.push(`Not tried: ${someOf(left).join(', ')}.`)
    return { id: test.id, cause, others: [], ...runner.counts, reproduce: null, summary, fix, evidence, untried: left }
  }
  try {
    const first = await run()
    if (first.observation === 'passed' && !first.attempt?.requests) return without('none', 'It makes no request.')
    const second = first.observation === 'passed' ? await run() : first
    const [again, passed] = runner.passes
    if (second.observation === 'notRun') return without('unknown', `It did not run. ${runner.whyNotRun ?? ''}`.trim())
    if (!passed) {
      const errors = (second.attempt?.errors ?? []).slice(0, 1).map(errorLine)
      return without('unknown', 'It fails with no disturbance.', 'Mend it, or run staf diagnose on it.', ...errors)
    }
    candidates = raceCandidates(passed, again)
    search = new RequestSearch({ run, passed, earlier: ['passed', 'passed'] })
    for (const [index, candidate] of candidates.entries()) {
      if (index > 0) await yieldTurn()
      runner.forgetCause()
      const proof = await search.tryLate(candidate)
      if (proof)
        return { ...requestDiagnosis(proof, test, runner), untried: untried().filter((each) => each !== proof.target) }
    }
    const tried = `It passed with each of ${plural(search.cleared.size, 'request')} late.`
    if (passed.requestsLeftOut)
      return without(
        'unknown',
        `${tried} It made ${passed.requestsLeftOut} more than an attempt keeps.`,
        'Split the test.',
      )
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
