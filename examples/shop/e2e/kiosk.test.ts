// These tests share one cart, and one of them is untidy on purpose. `staf diagnose` finds out which.
import { currentTest, inject, property, retries, serial, tag } from 'staf'
import { that } from 'staf/assert'
import type { Cart, ShopApi } from '../support/shop-api'

/** The kiosk in the store keeps its cart from one customer to the next. */
let cartId: string | undefined

@serial
@tag('kiosk')
@property('owner', 'basket')
export class KioskTest {
  @inject('api') api!: ShopApi

  async beforeEach() {
    cartId ??= (await this.api.post<Cart>('/carts')).id
  }

  // This empties the cart, but leaves its coupon.
  async afterEach() {
    await this.api.send('DELETE', `/carts/${cartId}/items`, { sku: 'mug' })
  }

  async takesACoupon() {
    await this.addMugs(1)
    const { total } = await this.api.post<Cart>(`/carts/${cartId}/coupon`, { code: 'TENOFF' })
    that(total).equalTo(1080)
  }

  async countsItems() {
    const { items } = await this.addMugs(3)
    that(items[0]?.quantity).equalTo(3)
  }

  // The retry gets a new cart, and so hides the cause.
  @retries(1)
  async chargesTheListPrice() {
    currentTest().onCleanup(() => {
      cartId = undefined
    })
    that((await this.addMugs(1)).total).equalTo(1200)
  }

  private addMugs(quantity: number): Promise<Cart> {
    return this.api.post(`/carts/${cartId}/items`, { sku: 'mug', quantity })
  }
}
