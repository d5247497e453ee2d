import { inject, property, scenario, tag } from 'staf'
import { assertThat, isUuid, like } from 'staf/assert'
import { Customer } from '../support/customer'

// The steps run in order and share one customer. If one fails, the rest are skipped.
@scenario
@tag('checkout', 'destructive')
@property({ owner: 'identity', description: 'A visitor signs up and places a first order with the welcome coupon.' })
export class FirstOrderTest {
  @inject(Customer) customer!: Customer

  async opensAnAccount() {
    await this.customer.signUp()
    assertThat(this.customer.id, isUuid)
  }

  async usesTheWelcomeCoupon() {
    await this.customer.basket.add('mug', 2)
    assertThat(await this.customer.basket.applyCoupon('TENOFF'), like({ total: 2160 }))
  }

  async ordersAtTheLowerPrice() {
    assertThat(await this.customer.placeOrder(), like({ status: 'placed', total: 2160 }))
  }
}
