import { setTimeout as sleep } from 'node:timers/promises'
import { each, inject, property, tag } from 'staf'
import { assertThat, like, that } from 'staf/assert'
import { Basket } from '../support/basket'
import { refusalOf } from '../support/shop-api'

@tag('cart')
@property({ owner: 'basket', priority: 2 })
export class CartTest {
  @inject(Basket) basket!: Basket

  async beforeEach() {
    await this.basket.add('book')
  }

  @tag('smoke')
  @property('priority', 1)
  async addsUpTheTotal() {
    await this.basket.add('mug', 2)
    that((await this.basket.view()).total).equalTo(4800)
  }

  async mergesRepeatedItems() {
    const { items } = await this.basket.add('book', 2)
    assertThat(items, [{ sku: 'book', quantity: 3, price: 2400 }])
  }

  async removesAnItem() {
    const { items, total } = await this.basket.remove('book')
    that(items).hasLength(0)
    that(total).equalTo(0)
  }

  // It pauses where it should wait, on purpose. `staf races` finds that.
  async addsInTheBackground() {
    const adding = this.basket.add('mug')
    await sleep(1500)
    that((await this.basket.view()).total).equalTo(3600)
    await adding
  }

  async appliesACoupon() {
    assertThat(await this.basket.applyCoupon('TENOFF'), like({ total: 2160 }))
  }

  @tag('negative')
  @property('priority', 3)
  @each([
    { label: 'sold out', sku: 'lamp', quantity: 1, status: 409 },
    { label: 'zero quantity', sku: 'mug', quantity: 0, status: 422 },
  ])
  async refusesAnItem({ sku, quantity, status }: { sku: string; quantity: number; status: number }) {
    assertThat(await refusalOf(this.basket.add(sku, quantity)), status)
    assertThat(await this.basket.view(), like({ total: 2400 }))
  }
}
