// What a user does in VS Code's window.
import { currentTest } from 'staf'
import { until } from '../support/project'

export function workbench(page, folder) {
  const step = (title, work) => currentTest().step(title, work)
  const row = (name) => page.locator('.test-explorer .monaco-list-row', { hasText: name }).first()
  const choice = (label) => page.locator('.quick-input-list .monaco-list-row', { hasText: label }).first()

  /** Types into the box that F1 opens, and takes the entry that has `label`. */
  const pick = (text, label) =>
    step(text, async () => {
      // The box offers only the commands that applied when it opened, so it is opened until this one is there.
      const soon = { timeout: 1000 }
      await until(async () => {
        await page.keyboard.press('F1')
        soon.timeout += 4000
        try {
          await page.locator('.quick-input-box input').fill(text, soon)
          await choice(label).waitFor(soon)
          return true
        } catch {
          await page.keyboard.press('Escape')
        }
      })
      await choice(label).click()
    })

  return {
    row,
    choice,
    command: (name) => pick(`>${name}`, name),
    showTests: () => step('show the tests', () => page.getByRole('tab', { name: /^Testing/ }).click()),
    async goTo(file, line) {
      // By its whole path, since the search for files does not see new ones at once.
      await pick(`${folder}/${file}:${line}`, file.split('/').at(-1))
      await page.getByText(new RegExp(`^Ln ${line},`)).waitFor()
    },
    hasState: (name, state) =>
      step(`${name} is ${state}`, () =>
        until(async () => (await row(name).getAttribute('aria-label')).includes(`(${state})`)),
      ),
    press: (name, action) =>
      step(`${action}: ${name}`, async () => {
        await row(name).hover()
        await row(name).getByRole('button', { name: action, exact: true }).click()
      }),
    async expand(...names) {
      for (const name of names) {
        await step(`expand ${name}`, async () => {
          await row(name).and(page.locator('[aria-expanded]')).waitFor()
          if ((await row(name).getAttribute('aria-expanded')) === 'false')
            await row(name).locator('.monaco-tl-twistie').click()
        })
      }
    },
    setBreakpoint: () =>
      step('set a breakpoint', async () => {
        await page.keyboard.press('F9')
        await page.locator('.glyph-margin-widgets .codicon-debug-breakpoint').waitFor()
      }),
    /** Waits for a breakpoint, and for this text among the variables. */
    isPausedWith: (text) =>
      step(`paused with ${text}`, () =>
        page.locator('.debug-variables .monaco-list-row', { hasText: text }).first().waitFor(),
      ),
    hasLeftDebugger: () => step('left the debugger', () => page.locator('.debug-toolbar').waitFor({ state: 'hidden' })),
    /** Clicks the mark in the gutter of a line. */
    runFromGutter: (line) =>
      step(`run line ${line}`, async () => {
        // Both are read in one call, since the editor replaces its lines whenever it draws them again.
        const mark = await until(() =>
          page.evaluate((text) => {
            const all = (selector) => [...document.querySelectorAll(selector)]
            const number = all('.editor-instance .line-numbers').find((each) => each.textContent === text)
            const { y, height } = number?.getBoundingClientRect() ?? {}
            const marks = all('.testing-run-glyph').map((each) => each.getBoundingClientRect().toJSON())
            return marks.find((box) => Math.abs(box.y - y) < height / 2)
          }, String(line)),
        )
        await page.mouse.click(mark.x + mark.width / 2, mark.y + mark.height / 2)
      }),
  }
}
