// Plays the manual's CI recipes for two nights. Each job has a fresh clone, and gets only the files that its recipe passes on.
import assert from 'node:assert/strict'
import fs from 'node:fs'
import path from 'node:path'
import picomatch from 'picomatch'
import { each } from 'staf'
import { parse } from 'yaml'
import { config, project, repoRoot } from '../support/project'

type Files = Record<string, Buffer>
type Job = ReturnType<typeof newJob>
/** What outlives a pipeline. */
type Server = { cache?: Files; night: number }

/** The code block under that heading, with two shards in place of four. */
function recipe(heading: string): string {
  const page = fs.readFileSync(path.join(repoRoot, 'docs/reference/ci.md'), 'utf8')
  const block = page.split(`\n## ${heading}\n`)[1].split(/^```\w*\n/m)[1]
  return block.replace('1, 2, 3, 4', '1, 2').replace(/(\/|: |= )4\b/g, '$12')
}

/** On the second night, an added test changes the split, and one more test fails. */
function newJob(night: number, env: object) {
  const clone = project({
    'staf.config.ts': config(`history: { branch: 'main' }, environments: { ci: {} }`),
    'test/b.test.ts': `export class B {
      async old(_, t) { t.attach('log', { body: 'what the shop said' }); throw new Error('no stock') }
      fresh() { if (${night} > 1) throw new Error('no tax') }
      fine() {}
    }`,
    ...(night > 1 && { 'test/a.test.ts': 'export class A { added() {} }' }),
  })
  return {
    ...clone,
    async sh(script: string): Promise<number> {
      const command = /^npx staf (.*)/s.exec(script.trim())?.[1]
      if (!command) assert.match(script, /^(?:rm -rf .* && )?npm ci$/)
      return command ? (await clone.staf(command.split(/\s+/), { env })).exit : 0
    },
    /** A pattern that names a folder takes all that is in it. */
    collect(patterns: string[]): Files {
      const matches = picomatch(
        patterns.flatMap((pattern) => [pattern, `${pattern}/**`]),
        { dot: true },
      )
      const walk = (folder: string): string[] =>
        fs.readdirSync(clone.at(folder), { withFileTypes: true }).flatMap((entry) => {
          const name = path.posix.join(folder, entry.name)
          return entry.isDirectory() ? walk(name) : name
        })
      return Object.fromEntries(
        walk('.')
          .filter((name) => matches(name))
          .map((name) => [name, fs.readFileSync(clone.at(name))]),
      )
    },
  }
}

async function github(server: Server) {
  const { jobs } = parse(recipe('GitHub Actions'))
  const artifacts: Files = {}
  const play = async ({ steps }, shard = 0) => {
    const job = newJob(server.night, { GITHUB_SHA: `${server.night}`.repeat(40), GITHUB_REF: 'refs/heads/main' })
    let exit = 0
    for (const step of steps) {
      if (exit !== 0 && !step.if?.startsWith('always()')) continue
      const paths = step.with?.path?.trim().split('\n')
      if (step.run) {
        const code = await job.sh(step.run.replace(/\$\{\{ matrix.shard }}/g, `${shard}`))
        if (!step['continue-on-error']) exit ||= code
      } else if (step.uses.includes('cache/restore')) job.write(server.cache ?? {})
      else if (step.uses.includes('cache/save')) server.cache = job.collect(paths)
      else if (step.uses.includes('download-artifact')) job.write(artifacts)
      else if (step.uses.includes('upload-artifact')) {
        const kept = Object.entries(job.collect(paths)).filter(
          ([name]) => step.with['include-hidden-files'] || name[0] !== '.',
        )
        Object.assign(artifacts, Object.fromEntries(kept))
      }
    }
    return exit
  }
  for (const shard of jobs.test.strategy.matrix.shard) await play(jobs.test, shard)
  return { exit: await play(jobs.report), artifacts }
}

async function gitlab(server: Server) {
  const { test, report } = parse(recipe('GitLab'), { merge: true })
  const artifacts: Files = {}
  const play = async ({ script, cache, artifacts: kept, needs, rules }, index = 0) => {
    const job = newJob(server.night, { CI_COMMIT_SHA: `${server.night}`.repeat(40), CI_COMMIT_BRANCH: 'main' })
    job.write({ ...server.cache, ...(needs && artifacts) })
    const exit = await job.sh(script.replaceAll('$CI_NODE_INDEX', index).replaceAll('$CI_NODE_TOTAL', test.parallel))
    const policy = cache.policy.replace('$POLICY', rules?.find((rule) => rule.if.endsWith('"main"')).variables.POLICY)
    if (policy === 'pull-push' && (exit === 0 || cache.when === 'always')) server.cache = job.collect(cache.paths)
    if (exit === 0 || kept.when === 'always') Object.assign(artifacts, job.collect(kept.paths))
    return exit
  }
  for (let index = 1; index <= test.parallel; index++) await play(test, index)
  return { exit: await play(report), artifacts }
}

async function jenkins(server: Server) {
  const [, shardSteps, reportSteps] = recipe('Jenkins').split('node {')
  const [stashes, artifacts]: Files[] = [{}, {}]
  const play = async (steps: string, shard = 0) => {
    const job: Job = newJob(server.night, { GIT_COMMIT: `${server.night}`.repeat(40), BRANCH_NAME: 'main' })
    let exit = 0
    for (const line of steps
      .replace(/\$\{shard}/g, `${shard}`)
      .replace(/\$\{total}/g, '2')
      .split('\n')) {
      const text = /(['"])([^'"]*)\1[^'"]*$/.exec(line)?.[2] ?? ''
      if (/^\s*sh /.test(line)) exit = await job.sh(text)
      else if (/restoreHistory\(\)/.test(line))
        job.write(Object.fromEntries(Object.entries(server.cache ?? {}).filter(([name]) => name[0] === '.')))
      else if (/^\s*stash /.test(line)) Object.assign(stashes, job.collect(text.split(', ')))
      else if (/unstash /.test(line)) job.write(stashes)
      else if (/archiveArtifacts /.test(line)) server.cache = Object.assign(artifacts, job.collect(text.split(', ')))
      else if (/^\s*junit /.test(line)) {
        const [, attachment] = /\[\[ATTACHMENT\|(.*?)]]/.exec(job.read('junit.xml')) ?? []
        assert.equal(job.read(attachment), 'what the shop said')
      }
    }
    return exit
  }
  for (const shard of [1, 2]) await play(shardSteps, shard)
  return { exit: await play(reportSteps), artifacts }
}

export class CiRecipesTest {
  @each([{ name: 'github' }, { name: 'gitlab' }, { name: 'jenkins' }])
  async keepOneHistoryAndTheAttachments({ name }) {
    const pipeline = { github, gitlab, jenkins }[name as 'github']
    const server: Server = { night: 1 }
    assert.equal((await pipeline(server)).exit, 1)
    server.night++
    const { exit, artifacts } = await pipeline(server)
    assert.equal(exit, 1)
    assert.match(
      `${artifacts['report.md']}`,
      /2 causes, 1 new\n\n.*no tax\n.*since 2222222.*\n.*no stock\n.*since 1111111/,
    )
    assert.ok(artifacts['report.html'].includes(Buffer.from('what the shop said').toString('base64')))
    assert.equal(JSON.parse(`${server.cache?.['.staf/history.json']}`).recordedRuns.length, 2)
  }
}
