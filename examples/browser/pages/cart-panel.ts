/** The cart, under the list of products. */
import type { Page } from 'playwright-core'
import { inject } from 'staf'

export class CartPanel {
  @inject('page') private page!: Page

  lines(): Promise<string[]> {
    return this.page.getByRole('list', { name: 'Cart' }).getByRole('listitem').allTextContents()
  }

  total(): Promise<string> {
    return this.page.getByLabel('Total').innerText()
  }
}
