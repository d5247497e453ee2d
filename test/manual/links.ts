// Checks the manual's links, in the repository or in an installed package.
import { existsSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { pages } from './pages'

const withoutCode = (markdown) => markdown.replace(/^```[\s\S]*?^```/gm, '')

/** The anchor that GitHub gives a heading. */
export const anchorOf = (title) =>
  title
    .toLowerCase()
    .replace(/[^\w -]/g, '')
    .replaceAll(' ', '-')

export const linksIn = (markdown) =>
  [...withoutCode(markdown).matchAll(/\]\((?!https?:)([^)#\s]*)(?:#([^)]+))?\)/g)].map(([, path, anchor]) => ({
    path,
    anchor,
  }))

export function brokenLinks(root) {
  const textOf = (file) => readFileSync(file, 'utf8')
  const anchorsOf = (file) => [...withoutCode(textOf(file)).matchAll(/^#+ (.*)/gm)].map(([, title]) => anchorOf(title))
  return pages.flatMap((page) =>
    linksIn(textOf(join(root, page))).flatMap(({ path, anchor }) => {
      const target = path ? join(root, dirname(page), path) : join(root, page)
      const leadsSomewhere = existsSync(target) && (!anchor || anchorsOf(target).includes(anchor))
      return leadsSomewhere ? [] : [`${page}: ${path}#${anchor ?? ''}`]
    }),
  )
}
