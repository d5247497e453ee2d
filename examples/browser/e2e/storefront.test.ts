import { inject, tag } from 'staf'
import { expect } from 'staf/playwright'
import { ShopPage } from '../pages/shop-page'

@tag('storefront')
export class StorefrontTest {
  @inject(ShopPage, 'page') shop!: ShopPage

  async beforeEach() {
    await this.shop.open()
  }

  @tag('smoke')
  async listsTheProducts() {
    await expect(this.shop.products).toMatchAriaSnapshot()
    await expect(this.shop.cartLines).toHaveCount(0)
  }

  @tag('smoke')
  async addsUpTheCart() {
    await this.shop.add('Enamel Mug')
    await this.shop.add('Enamel Mug')
    await this.shop.add('Field Notebook')
    // A soft assertion that fails lets the test go on, so one run shows both mistakes.
    await expect.soft(this.shop.cartLines).toHaveText(['2 × Enamel Mug', '1 × Field Notebook'])
    await expect.soft(this.shop.total).toHaveText('$30.50')
  }

  @tag('negative')
  async explainsASoldOutProduct() {
    await this.shop.add('Camping Lamp')
    await expect(this.shop.problem).toHaveText('Camping Lamp: out of stock')
  }

  // Fails on purpose, since the lamp is sold out. Only `--env failing` runs it.
  @tag('demo')
  async buysALamp() {
    await this.shop.add('Enamel Mug')
    await this.shop.add('Camping Lamp')
    await expect(this.shop.problem).toBeVisible()
    await expect(this.shop.total).toHaveText('$51.00', { timeout: 1000 })
  }
}
