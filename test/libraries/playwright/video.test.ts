import assert from 'node:assert/strict'
import fs from 'node:fs'
import path from 'node:path'
import { timeout } from 'staf'
import { repoRoot } from '../../support/project'
import { attachmentNames, browserProject } from './browser-project'

/** The system's ffmpeg, linked to where Playwright looks for the one that it downloads. */
function linkFfmpeg(browsersPath) {
  const ffmpeg = process.env.PATH.split(path.delimiter)
    .map((folder) => path.join(folder, 'ffmpeg'))
    .find(fs.existsSync)
  if (!ffmpeg || process.platform !== 'linux') return false
  const { browsers } = JSON.parse(
    fs.readFileSync(path.join(repoRoot, 'node_modules/playwright-core/browsers.json'), 'utf8'),
  )
  const folder = path.join(browsersPath, `ffmpeg-${browsers.find(({ name }) => name === 'ffmpeg').revision}`)
  fs.mkdirSync(folder)
  fs.symlinkSync(ffmpeg, path.join(folder, 'ffmpeg-linux'))
  return true
}

const videoProject = () =>
  browserProject(
    `async passes({ page }) {} async fails({ page }) { await page.setContent('<h1>Hi</h1>'); assert.fail('no') }`,
    `video: 'on-failure', context: { viewport: { width: 200, height: 100 } }`,
  )

@timeout('5m')
export class VideoTest {
  async runsOnWithoutTheEncoder() {
    const at = videoProject()
    const { outcomes, report } = await at.run([], { env: { PLAYWRIGHT_BROWSERS_PATH: at.dir } })
    assert.deepEqual(outcomes, { passes: 'passed', fails: 'failed' })
    assert.match(report.warnings.join('|'), /^No video is recorded.*install ffmpeg$/)
  }

  async keepsTheVideoOfAFailure(_, t) {
    const at = videoProject()
    if (!linkFfmpeg(at.dir)) t.skip('ffmpeg is not installed (on Debian: apt-get install ffmpeg)')
    const { test } = await at.run([], { env: { PLAYWRIGHT_BROWSERS_PATH: at.dir } })
    assert.deepEqual(
      [attachmentNames(test('passes')), attachmentNames(test('fails'))],
      [[[]], [['screenshot', 'page', 'video']]],
    )
    const video = test('fails').attempts[0].attachments[2]
    assert.deepEqual(
      [video.contentType, fs.readFileSync(at.at(video.path)).toString('hex', 0, 4)],
      ['video/webm', '1a45dfa3'],
    )
  }
}
