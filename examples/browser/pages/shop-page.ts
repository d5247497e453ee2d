/** The shop's front page. */
import type { Locator, Page } from 'playwright-core'
import { currentTest, inject } from 'staf'
import { CartPanel } from './cart-panel'

export class ShopPage {
  @inject('page') private page!: Page
  @inject(CartPanel) cart!: CartPanel

  async open(): Promise<void> {
    await this.page.goto('/')
    await this.products().first().waitFor()
  }

  productNames(): Promise<string[]> {
    return this.products().locator('span:first-child').allTextContents()
  }

  /** Returns once the page shows the shop's answer. */
  add(product: string): Promise<void> {
    return currentTest().step(`add ${product}`, async () => {
      await this.page.getByRole('button', { name: `Add ${product} to cart` }).click()
      await this.page.locator('#cart[aria-busy="false"]').waitFor({ state: 'attached' })
    })
  }

  problem(): Promise<string | null> {
    return this.page.locator('[role="alert"]').textContent()
  }

  private products(): Locator {
    return this.page.getByRole('list', { name: 'Products' }).getByRole('listitem')
  }
}
