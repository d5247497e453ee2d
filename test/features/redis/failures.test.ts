import assert from 'node:assert/strict'
import fs from 'node:fs'
import path from 'node:path'
import { config, isAlive, project, repoRoot, until } from '../../support/project'
import { freePort, redisServer } from './redis-server'
import { keysAreGone, redisProcesses } from './workers'

/** Each worker's WHO tells where an attempt ran. The one named "frozen" fails, too late to count. */
const HELD = {
  'staf.config.ts': config(`timeout: '2m'`, `if (process.env.WHO === 'unfit') throw new Error('no licence here')`),
  'test/a.test.ts': `const { WHO } = process.env
  export class A {
    static afterAll() { trace('afterAll on', WHO) }
    async one(_, t) {
      t.onCleanup(() => trace('cleanup on', WHO))
      trace('one on', WHO)
      await traced('go ' + WHO)
      if (WHO === 'frozen') throw new Error('a late duplicate')
    }
    async two() { trace('two on', WHO); await traced('finish') }
  }`,
}

const as = (WHO) => ({ env: { WHO } })

export class RedisFailuresTest {
  async runsAStalledAttemptElsewhereIgnoresItsLateResultAndLetsWorkersComeAndGo() {
    const redis = await redisServer()
    const site = project(HELD)
    const { worker, coordinator, signal, traced } = redisProcesses(site, redis.url)
    const frozen = worker([], as('frozen'))
    const run = coordinator()
    await traced('one on frozen')
    frozen.child.kill('SIGSTOP')
    signal('go frozen')
    await until(() => run.seen.output.includes('stopped answering'))
    const relief = worker([], as('relief'))
    await traced('one on relief')
    frozen.child.kill('SIGCONT')
    await frozen.said(/had given this worker up/)
    await traced('two on frozen')

    relief.child.kill('SIGTERM')
    await relief.said(/Got SIGTERM/)
    signal('go relief')
    assert.equal((await relief.done).exit, 143)
    assert.ok(site.trace().includes('afterAll on relief'))
    signal('finish')
    const got = await run.result()
    assert.deepEqual([got.exit, got.outcomes], [0, { one: 'passed', two: 'passed' }])
    assert.equal(got.test('one').attempts.length, 1)
    assert.doesNotMatch(got.output, /a late duplicate/)
    await keysAreGone(redis.client())
  }

  async tidiesUpAfterACoordinatorThatIsInterruptedOrKilledAndFailsWhenRedisStaysAway() {
    const redis = await redisServer()
    const client = redis.client()
    const { worker, coordinator, traced } = redisProcesses(project(HELD), redis.url)
    const remote = worker([], as('remote'))

    const interrupted = coordinator()
    await traced('one on remote')
    interrupted.child.kill('SIGINT')
    const got = await interrupted.result()
    assert.deepEqual([got.exit, got.outcomes], [130, { one: 'broken', two: 'notRun' }])
    assert.deepEqual(got.trace, ['one on remote', 'cleanup on remote', 'afterAll on remote'])

    const killed = coordinator()
    await traced('one on remote', 2)
    killed.child.kill('SIGKILL')
    await until(async () => {
      const lifetimes = await Promise.all((await client.keys('*')).map((key) => client.pttl(key)))
      return lifetimes.length > 5 && !lifetimes.includes(-1)
    })
    await remote.said(/Its coordinator is gone/)
    await traced('afterAll on remote', 2)
    await keysAreGone(client)

    const stranded = coordinator(['--redis-wait', '8s'])
    await traced('one on remote', 3)
    await redis.stop()
    const { exit, outcomes, report } = await stranded.result()
    assert.deepEqual([exit, outcomes], [1, { one: 'notRun', two: 'notRun' }])
    assert.match(
      report.errors[0].message,
      /^Redis at redis:\/\/127\.0\.0\.1:\d+ has been out of use for 8 s: .*ECONNREFUSED/,
    )
    assert.ok(isAlive(remote.pid))
  }

  async saysWhyNoWorkerTookTheRun() {
    const redis = await redisServer()
    const { worker, coordinator } = redisProcesses(project(HELD), redis.url)
    const workers = [worker([], as('unfit')), worker([], { checkout: project({}) })]
    for (const { said } of workers) await said(/waits for runs/)
    const { exit, report } = await coordinator(['--redis-wait', '8s']).result()
    assert.deepEqual([exit, report.summary.notRun, report.errors.length], [1, 2, 1])
    const [{ message }] = report.errors
    assert.match(message, /^No worker on redis:\S+ took this run within 8 s\. Start "staf worker --redis URL"/)
    assert.match(message, /refuses this run: its child process could not start: no licence here/)
    assert.match(message, /refuses this run: it uses no config, and the coordinator the config staf\.config\.ts/)
  }

  async explainsARedisThatCannotBeUsedAndNeverShowsItsPassword() {
    const [plain, secure] = [await redisServer({ password: 'right' }), await redisServer({ tls: true })]
    const site = project({ 'test/a.test.js': '' })
    const cases: [string[], RegExp][] = [
      [
        ['--redis', `redis://me:hunter2@127.0.0.1:${await freePort()}`],
        /^Cannot use Redis at redis:\/\/\*\*\*@127.*ECONNREFUSED/,
      ],
      [['worker', '--redis', plain.url.replace('right', 'hunter2')], /WRONGPASS.* Check the user and password/],
      [['worker', '--redis', secure.url], /certificate.*NODE_EXTRA_CA_CERTS/],
      [['worker', '--redis', 'redis://:hunter2/x@127.0.0.1'], /^--redis: expected redis:\/\//],
      [['--redis', plain.url, '--coverage'], /^--coverage .* cannot be used with --redis/],
      [['worker', 'redis://:hunter2@127.0.0.1'], /^Start a worker as: staf worker --redis URL/],
    ]
    for (const [args, expected] of cases) {
      const env = args[1].includes('me:') ? { STAF_TIMINGS: '{ "redisConnect": 1000 }' } : {}
      const { exit, output } = await site.staf(args, { env })
      assert.equal(exit, 2)
      assert.match(output, expected)
      assert.doesNotMatch(output, /hunter2|\n\s+at /)
    }

    // A copy of staf beside all its packages but these.
    fs.cpSync(path.join(repoRoot, 'dist'), site.at('bare/dist'), { recursive: true })
    for (const name of fs.readdirSync(path.join(repoRoot, 'node_modules'))) {
      if (/^(bullmq|ioredis|staf)$/.test(name)) continue
      fs.symlinkSync(path.join(repoRoot, 'node_modules', name), site.at(`node_modules/${name}`))
    }
    const bare = await site.staf(['worker', '--redis', plain.url], { command: [site.at('bare/dist/cli.js')] })
    assert.equal(bare.output, '--redis needs the packages bullmq and ioredis. Run: npm install -D bullmq ioredis\n')
  }
}
