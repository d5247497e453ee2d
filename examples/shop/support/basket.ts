/** One visitor's cart, created on first use. */
import { inject } from 'staf'
import type { Cart, ShopApi } from './shop-api'

export class Basket {
  @inject('api') private api!: ShopApi
  #cart?: Promise<Cart>

  async id(): Promise<string> {
    this.#cart ??= this.api.post('/carts')
    return (await this.#cart).id
  }

  async view(): Promise<Cart> {
    return this.api.get(`/carts/${await this.id()}`)
  }

  async add(sku: string, quantity = 1): Promise<Cart> {
    return this.api.post(`/carts/${await this.id()}/items`, { sku, quantity })
  }

  async remove(sku: string): Promise<Cart> {
    return this.api.send('DELETE', `/carts/${await this.id()}/items`, { sku })
  }

  async shippingTo(country: string): Promise<number> {
    return this.api.get(`/carts/${await this.id()}/shipping?country=${country}`)
  }

  async applyCoupon(code: string): Promise<Cart> {
    return this.api.post(`/carts/${await this.id()}/coupon`, { code })
  }
}
