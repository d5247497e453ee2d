import assert from 'node:assert/strict'
import fc from 'fast-check'
import { isOpenAt, raceCandidates } from '../../../src/tools/diagnose/request-candidates'
import { RequestSearch } from '../../../src/tools/diagnose/request-search'
import { requestsOf } from '../../features/requests/notation'
import { startServer } from '../../features/requests/server'
import { config, project, suite } from '../../support/project'

const USUAL_MS = 10

/** A test of one request, which checks its result after `limit` ms, or waits that long for it. */
async function searchIn({ limit, waits, message = `Timeout ${limit}ms exceeded` }, recordedDelay?) {
  const delays = []
  const attemptWith = (disturbance = '') => {
    const duration = USUAL_MS + Number(/\d+(?=ms$)/.exec(disturbance) ?? 0)
    const error = { name: 'Error', message: waits ? message : '0 == 1' }
    const [request] = requestsOf(duration > limit ? `/a unanswered ${limit + 1}` : `/a 200 ${duration}`)
    const facts = duration > limit ? { failedAt: limit, errors: [error] } : { errors: [] }
    const times = { startedAt: request.startedAt, duration: waits ? request.duration : limit }
    return { ...facts, ...times, steps: [], requests: [{ ...request, disturbance }] } as any
  }
  const run = async ({ disturbance }: { disturbance?: string }) => {
    delays.push(disturbance)
    const attempt = attemptWith(disturbance)
    return { attempt, observation: attempt.errors.length > 0 ? 'failed' : 'passed' } as const
  }
  const passed = attemptWith()
  const search = new RequestSearch({ run }, passed, ['passed', 'passed'])
  const proof = await search.tryLate({ ...raceCandidates(passed, passed)[0], recordedDelay })
  return { delay: Number(/\d+(?=ms$)/.exec(proof?.disturbance)?.[0]), proof, runs: delays.length + 2 }
}

export class RequestSearchTest {
  async narrowsARaceToAboutItsMargin() {
    const narrows = async (limit) => {
      const { delay, runs } = await searchIn({ limit, waits: false })
      assert.ok(delay > limit && delay <= 2 * limit + 250 && runs <= 15, `${delay} ms in ${runs} runs`)
    }
    await fc.assert(fc.asyncProperty(fc.integer({ min: 20, max: 2000 }), narrows), { seed: 28 })
  }

  async namesAWaitOnlyIfTheRequestReallyOutlastedIt() {
    const spares = async (limit) => {
      for (const recordedDelay of [undefined, limit / 10])
        assert.equal((await searchIn({ limit, waits: true }, recordedDelay)).proof, undefined)
      if (limit > 500) assert.equal((await searchIn({ limit, waits: true, message: 'too slow' })).proof, undefined)
      assert.equal((await searchIn({ limit, waits: true }, limit)).proof.hasTimedOut, true)
    }
    await fc.assert(fc.asyncProperty(fc.integer({ min: 100, max: 30_000 }), spares), { seed: 28 })
  }

  async namesAnAnswerThatTheServerOftenGivesByItself() {
    const proofIf = async (whenItFails) => {
      let runsAlone = 0
      const run = async ({ disturbance }: { disturbance?: string }) => {
        const fails = disturbance || runsAlone++ % 4 !== 0
        const [request] = requestsOf(`/a ${disturbance ? 503 : fails ? whenItFails : 200}`)
        return { observation: fails ? 'failed' : 'passed', attempt: { requests: [{ ...request, disturbance }] } } as any
      }
      const search = new RequestSearch({ run }, (await run({})).attempt, ['failed', 'passed'])
      return search.tryAnswer({ target: 'GET /a', action: 'status 503', usual: undefined, isTransient: true })
    }
    assert.deepEqual([(await proofIf(503))?.cause, await proofIf(200)], ['answer', undefined])
  }

  aRequestThatNeverEndedWasOpenInTheLastMillisecondOfItsAttempt() {
    const openAtItsEnd = (answer) => isOpenAt(requestsOf(`/a ${answer} 1000`)[0], 1000)
    assert.deepEqual(['unanswered', 'unfinished', '200'].map(openAtItsEnd), [true, true, false])
  }

  triesRequestsThatOverlapFirstAndNamesThemWithoutTestData() {
    const attempt = (user) => {
      const requests = [
        ...requestsOf(`/users/${user} 200, /search 200 50, /last 200`),
        ...requestsOf('/search 200', 20),
      ]
      return { steps: [], requests: requests.sort((a, b) => a.startedAt.localeCompare(b.startedAt)) } as any
    }
    assert.deepEqual(
      raceCandidates(attempt('ann'), attempt('bob')).map(({ target }) => target),
      ['GET /search#2', 'GET /search#1', 'GET /last', 'GET /users/:id'],
    )
  }
}

const shop = (url) =>
  project({
    'staf.config.ts': config(''),
    'test/a.test.ts': suite(`import http from 'node:http'
      const get = (to) => new Promise<any>((done, fail) => http.get(to, (got) => done(got.resume().statusCode)).on('error', fail))
      export class A {
        async reads() {
          let status
          await get('${url}/first')
          void get('${url}/cart/' + crypto.randomUUID()).then((got) => (status = got), () => {})
          await sleep(1000)
          assert.equal(status, 200)
        }
        async pays() { const got = await fetch('${url}/flaky'); assert.ok(got.ok, 'refused: ' + await got.text()) }
        async asksNothing() {}
      }`),
  })

export class RequestCommandsTest {
  async diagnoseReplaysTheAnswerAndTheDelayOfAJournal() {
    const server = await startServer()
    const site = shop(server.url)
    server.failures = 1
    await site.staf(['--disturb', 'GET /cart/:id delay 1h', '--reporter', 'journal=ci.ndjson'])
    const got = await site.staf(['diagnose', '--json', '--journal', 'ci.ndjson'])
    const [reads, pays] = JSON.parse(got.stdout).tests
    assert.deepEqual([reads.cause, pays.cause, pays.disturbance], ['timing', 'answer', 'GET /flaky status 503'])
    assert.match(
      reads.summary,
      /^It fails when GET \/cart\/:id takes over .*; line 10 checks the result without waiting/,
    )
    assert.equal(pays.reproduce, `npx staf '--disturb=GET /flaky status 503' --in-order ${pays.id}`)
    assert.ok(reads.runs <= 15 && pays.runs <= 15)
  }

  async racesNeedsNoFailure() {
    const site = shop((await startServer()).url)
    const got = await site.staf(['races', '--json', '--grep', 'reads|asksNothing'])
    const [reads, idle, ...others] = JSON.parse(got.stdout).tests
    assert.deepEqual(
      [got.exit, reads.cause, reads.untried, idle.cause, others],
      [1, 'timing', ['GET /first'], 'none', []],
    )
    assert.match(got.stderr, /Looking for races in 2 tests.*with GET \/cart\/:id delay-response 2500ms: failed/s)
    const sound = await site.staf(['races', 'test/a.test.ts::A::pays'])
    assert.deepEqual([sound.exit, sound.stdout.trim()], [0, 'No race found in 1 test.'])
    assert.match((await site.staf(['races', '--grep', 'nothing$'])).stderr, /No test was chosen/)
    const stopped = await site.staf(['races', '--budget', '1ms'])
    assert.deepEqual([stopped.exit, site.exists('.staf/runs')], [0, false])
    assert.match(stopped.stderr, /the budget of 1 ms is used up/)
  }
}
