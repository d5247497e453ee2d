/** A new customer for each attempt, so that no test sees another's orders. */
import { randomUUID } from 'node:crypto'
import { inject } from 'staf'
import { Basket } from './basket'
import type { Order, ShopApi } from './shop-api'

export const cards = { valid: '4242424242424242', declined: '4000000000000002' }

export class Customer {
  @inject('api') private api!: ShopApi
  @inject(Basket) basket!: Basket
  id?: string

  async signUp(email = `${randomUUID()}@example.com`): Promise<void> {
    this.api.deleteAfterTest(`customer ${email}`, '/customers', { email })
    this.id = (await this.api.post<{ id: string }>('/customers', { email })).id
  }

  async placeOrder(): Promise<Order> {
    return this.api.post('/orders', { customerId: this.id, cartId: await this.basket.id() })
  }

  pay(order: Order, card: string): Promise<Order> {
    return this.api.post(`/orders/${order.id}/payment`, { card })
  }

  askForRefund(order: Order): Promise<Order> {
    return this.api.post(`/orders/${order.id}/refund`)
  }

  orders(): Promise<Order[]> {
    return this.api.get(`/customers/${this.id}/orders`)
  }
}
