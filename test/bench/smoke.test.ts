import assert from 'node:assert/strict'
import fs from 'node:fs'
import path from 'node:path'
import { pathToFileURL } from 'node:url'
import { requireChromium } from '../support/chromium'
import { project, repoRoot, tempDir } from '../support/project'

const benchFile = (name) => path.join(repoRoot, 'bench', name)
const load = (name) => import(pathToFileURL(benchFile(name)).href)
const bench = (args, env = {}) => project({}).staf(args, { command: [benchFile('run.mjs')], env })

/** A workload's smoke project for staf, with one of its files edited. */
async function tampered(workload, file, edit) {
  const [{ workloads }, { writeProject }] = [await load('workloads.mjs'), await load('project.mjs')]
  const written = writeProject(tempDir(), 'staf', workloads({ smoke: true })[workload].entries[0].suite)
  const at = path.join(written.dir, file)
  fs.writeFileSync(at, edit(fs.readFileSync(at, 'utf8')))
  const { measure } = await load('measure.mjs')
  return measure(written, 'time')
}

export class BenchmarkTest {
  async printsEveryWorkloadAndTargetAndLeavesNothingBehind() {
    const tmp = tempDir()
    const { exit, stdout } = await bench(['--smoke'], { TMPDIR: tmp, CHROMIUM_PATH: requireChromium() })
    assert.equal(exit, 0)
    assert.match(stdout, /^- Machine: \d+ cores.*\n- Versions: Node \d+/)

    const memory = process.platform === 'linux' ? '[1-9]\\d+ MB' : 'n/a'
    const row = new RegExp(
      `^\\| staf.* \\| (\\d+) \\| [\\d.]+ s \\| .* \\| [\\d.]+ \\| ${memory} \\| (?:[\\d.]+ s|n/a) \\|$`,
      'gm',
    )
    const sections = stdout.split('### ').slice(1, -1)
    const passed = sections.map((text) => [text.split(':')[0], [...text.matchAll(row)].map(([, count]) => +count)])
    assert.deepEqual(Object.fromEntries(passed), {
      start: [1],
      large: [15],
      cold: [15],
      waiting: [15],
      flaky: [15],
      browser: [2],
      workers: [15, 15],
      growth: [15, 150],
    })
    assert.match(stdout, /^\| large \| time: staf \/ Mocha \| at most 0\.7 \| n\/a \| not measured \|$/m)
    assert.match(stdout, /^\| growth \| time: .* \| at most 11 \| [\d.]+ \| not judged \|$/m)
    assert.deepEqual(fs.readdirSync(tmp), [])
  }

  async refusesAGreenRunThatLeftTestsOut() {
    const run = tampered('large', 'test/group-1.test.ts', () => '')
    await assert.rejects(run, { message: 'it passed 10 of 15 tests' })
  }

  async refusesARedRun() {
    const run = tampered('start', 'test/group-0.test.ts', (text) => text.replace('1 + 1', '1 + 2'))
    await assert.rejects(run, { message: 'it ended with exit code 1' })
  }

  async refusesAFlakyRunThatRetriedNothing() {
    const run = tampered('flaky', 'service.ts', (text) => text.replace('return -1', 'return test + 1'))
    await assert.rejects(run, { message: 'test 5 made 1 of 2 attempts' })
  }

  async refusesABrowserRunThatOrderedNothing() {
    requireChromium()
    const run = tampered('browser', 'test/group-0.test.ts', (text) => text.replace(/.*Order.*/g, ''))
    await assert.rejects(run, { message: 'the app got 0 orders for 0 of 2 items' })
  }

  async namesAnUnknownRunner() {
    const { exit, stderr } = await bench(['--runners', 'staf,moka'])
    assert.equal(exit, 2)
    assert.match(stderr, /Unknown runner "moka".*of staf, mocha,/s)
  }
}
