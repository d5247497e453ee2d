/** The shop's front page. It gives tests locators, and leaves the assertions to them. */

import { currentTest } from 'staf'
import type { Locator, Page } from 'staf/playwright'

export class ShopPage {
  readonly products: Locator
  readonly cartLines: Locator
  readonly total: Locator
  readonly problem: Locator

  constructor(private readonly page: Page) {
    this.products = page.getByRole('list', { name: 'Products' })
    this.cartLines = page.getByRole('list', { name: 'Cart' }).getByRole('listitem')
    this.total = page.getByLabel('Total')
    this.problem = page.getByRole('alert')
  }

  async open(): Promise<void> {
    await this.page.goto('/')
    await this.products.getByRole('listitem').first().waitFor()
  }

  add(product: string): Promise<void> {
    const button = this.page.getByRole('button', { name: `Add ${product} to cart` })
    return currentTest().step(`add ${product}`, () => button.click())
  }
}
