import { inject, tag } from 'staf'
import { assertThat, includes } from 'staf/assert'
import { ShopPage } from '../pages/shop-page'

@tag('storefront')
export class StorefrontTest {
  @inject(ShopPage) shop!: ShopPage

  async beforeEach() {
    await this.shop.open()
  }

  @tag('smoke')
  async listsTheProducts() {
    assertThat(await this.shop.productNames(), includes('Enamel Mug'))
    assertThat(await this.shop.cart.lines(), [])
  }

  @tag('smoke')
  async addsUpTheCart() {
    await this.shop.add('Enamel Mug')
    await this.shop.add('Enamel Mug')
    await this.shop.add('Field Notebook')
    assertThat(await this.shop.cart.lines(), ['2 × Enamel Mug', '1 × Field Notebook'])
    assertThat(await this.shop.cart.total(), '$30.50')
  }

  @tag('negative')
  async explainsASoldOutProduct() {
    await this.shop.add('Camping Lamp')
    assertThat(await this.shop.problem(), 'Camping Lamp: out of stock')
  }

  // Fails on purpose, since the lamp is sold out. Only `--env failing` runs it.
  @tag('demo')
  async buysALamp() {
    await this.shop.add('Enamel Mug')
    await this.shop.add('Camping Lamp')
    assertThat(await this.shop.cart.total(), '$51.00')
  }
}
