/** The page on which people sign in, and a manager sees the stock. */
import type { Locator, Page } from 'staf/playwright'
import { expect } from 'staf/playwright'

export class AccountPage {
  readonly heading: Locator
  readonly stockChart: Locator
  readonly countedAt: Locator

  constructor(private readonly page: Page) {
    this.heading = page.getByRole('heading', { level: 1 })
    this.stockChart = page.getByRole('figure', { name: 'Stock' })
    this.countedAt = this.stockChart.getByRole('time')
  }

  async open(): Promise<void> {
    await this.page.goto('/account')
  }

  async signIn(user: string, password: string): Promise<void> {
    await this.open()
    await this.page.getByLabel('User').fill(user)
    await this.page.getByLabel('Password').fill(password)
    await this.page.getByRole('button', { name: 'Sign in' }).click()
    // The cookie is there only once the shop has answered.
    await expect(this.heading).toHaveText(`Hello, ${user}`)
  }
}
