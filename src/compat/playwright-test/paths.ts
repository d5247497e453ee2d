/** Where Playwright Test keeps a test's baselines and its output. */
import { createHash } from 'node:crypto'
import { dirname, extname, join, parse, relative, resolve } from 'node:path'
import type { PlaywrightRules } from '../../libraries/playwright/attempt-settings'
import type { FullProject } from './full-config'

export interface TestPlace {
  /** Absolute. */
  file: string
  /** Those of its groups, and its own. */
  titles: string[]
  project: FullProject
}

type Kind = Parameters<PlaywrightRules['snapshotPath']>[0]

const FOLDER_TEMPLATE = '{snapshotDir}/{testFileDir}/{testFileName}-snapshots/{arg}'
const EXTENSIONS = { screenshot: '.png', snapshot: '.txt', aria: '.aria.yml' }

export function snapshotTemplate({ expect, snapshotPathTemplate }: FullProject, kind: Kind): string {
  const own = { screenshot: expect.toHaveScreenshot, aria: expect.toMatchAriaSnapshot, snapshot: undefined }[kind]
  const variant = kind === 'aria' ? '' : '{-projectName}{-snapshotSuffix}'
  return own?.pathTemplate || snapshotPathTemplate || `${FOLDER_TEMPLATE}${variant}{ext}`
}

/** `name` is a file name, a list of path segments, or the number of a snapshot that has no name. */
export function snapshotPath(
  { file, titles, project }: TestPlace,
  { configDir, suffix }: { configDir: string; suffix: string },
  kind: Kind,
  name: string | string[] | number,
  extension = EXTENSIONS[kind],
): string {
  const written =
    typeof name === 'number' ? shortened([...titles, name].join(' '), 100) + extension : join(...[name].flat())
  const ext = kind === 'aria' && written.endsWith('.aria.yml') ? '.aria.yml' : extname(written)
  const stem = (typeof name === 'string' ? name : written).slice(0, -ext.length || undefined)
  const testFilePath = relative(project.testDir, file)
  const values: Record<string, string> = {
    ...{ testDir: project.testDir, snapshotDir: project.snapshotDir, testFilePath, ext },
    arg: Array.isArray(name) ? stem : fileNamePart(stem),
    platform: process.platform,
    projectName: fileNamePart(project.name),
    snapshotSuffix: suffix,
    testName: fileNamePart(shortened(titles.join(' '), 100)),
    testFileDir: parse(testFilePath).dir,
    testFileName: parse(testFilePath).base,
    testFileBaseName: parse(testFilePath).name,
  }
  // A character after the brace is written only if the value is not empty.
  const fill = (token: string, prefix = '', key: string): string =>
    key in values ? (values[key] || key === 'testFileDir' ? prefix + values[key] : '') : token
  return resolve(configDir, snapshotTemplate(project, kind).replace(/\{([^a-zA-Z])?(\w+)}/g, fill))
}

/** The folder that holds all baselines of one kind. */
export function snapshotFolder(project: FullProject, configDir: string, kind: Kind): string {
  const filled = snapshotTemplate(project, kind).replace(/\{(testDir|snapshotDir)}/g, (_, key) => project[key])
  return dirname(resolve(configDir, `${filled.split('{')[0]}x`))
}

export function outputFolder({ file, titles, project }: TestPlace, retry: number, repeat: number): string {
  const stem = relative(project.testDir, file)
    .replace(/\.(spec|test)\.[cm]?[jt]sx?$/, '')
    .replace(/[\\/]/g, '-')
  const name = shortened(`${stem}-${fileNamePart(titles.join(' '))}`, 60)
  const variants = [
    project.name && fileNamePart(project.id ?? project.name),
    retry && `retry${retry}`,
    repeat && `repeat${repeat}`,
  ]
  return join(project.outputDir, [name, ...variants].filter(Boolean).join('-'))
}

function fileNamePart(text: string): string {
  return text.replace(/[^A-Za-z\d\-\x80-\uffff]+/g, '-')
}

/** A digest takes the place of the middle. */
function shortened(text: string, length: number): string {
  if (text.length <= length) return text
  const digest = `-${createHash('sha1').update(text).digest('hex').slice(0, 5)}-`
  const kept = length - digest.length
  return text.slice(0, Math.floor(kept / 2)) + digest + text.slice(-Math.ceil(kept / 2))
}
