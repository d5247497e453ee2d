import { randomUUID } from 'node:crypto'
import { inject, type Provided, property, tag } from 'staf'
import { assertThat, eventually, isIsoDateTime, isUuid, like, some } from 'staf/assert'
import { Customer } from '../support/customer'
import { refusalOf } from '../support/shop-api'

@tag('account', 'destructive')
@property('owner', 'identity')
export class AccountTest {
  @inject(Customer) customer!: Customer

  @tag('smoke')
  @property('priority', 1)
  async signsUp() {
    await this.customer.signUp()
    assertThat(this.customer.id, isUuid)
    assertThat(await this.customer.orders(), [])
  }

  @tag('negative')
  async refusesATakenAddress() {
    const email = `${randomUUID()}@example.com`
    await this.customer.signUp(email)
    assertThat(await refusalOf(this.customer.signUp(email)), 409)
  }

  // The history lags behind. Waiting for it, rather than retrying the test, keeps this one steady.
  @tag('slow')
  async listsANewOrder({ vars }: Provided) {
    await this.customer.signUp()
    await this.customer.basket.add('mug')
    const { id } = await this.customer.placeOrder()
    await eventually(
      async () => assertThat(await this.customer.orders(), some(like({ id, total: 1200, placedAt: isIsoDateTime }))),
      { timeout: vars.settleTime, interval: 100 },
    )
  }
}
