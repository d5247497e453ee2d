// Checked by the compiler only, in both decorator dialects.
import {
  type AfterEachInput,
  defineConfig,
  dependsOn,
  each,
  exclusive,
  failing,
  fixture,
  helper,
  inject,
  lock,
  only,
  type Provided,
  property,
  quarantine,
  retries,
  serial,
  skip,
  type TestContext,
  tag,
  test,
  timeout,
  todo,
} from 'staf'

class Cart {
  @inject('price') price!: number
}

const config = defineConfig({
  vars: { baseUrl: 'http://127.0.0.1' },
  provide: (threadID) => ({ account: `user${threadID}` }),
  fixtures: {
    price: 3,
    token: async ({ vars }) => String(vars.baseUrl),
    cart: fixture({ scope: 'worker' }, async function* () {
      yield new Cart()
    }),
  },
  retries: { count: 2, delay: '1s', when: ({ status }) => status === 'broken' },
  schedule: (tests, run) => tests.toSorted((a, b) => run.history(a).failures - run.history(b).failures),
  analyze(failed, result, tests, run) {
    if (result.errors[0]?.phase === 'body') tests.push(failed)
    else run.retry(failed, { delay: '1s' })
  },
  reporters: ['console', ['junit', { file: 'a.xml' }], { onEvent: (event) => event.type }],
})

@serial
@tag('a', 'b')
@property('owner', 'web')
@timeout('1m')
@retries({ count: 1, backoff: 2 })
export class CheckoutTest {
  @inject(Cart) cart!: Cart

  afterEach({ testResult, provided }: AfterEachInput<Provided<typeof config>>) {
    return [testResult, provided.env.length]
  }

  @test
  @only
  @exclusive
  @lock('db')
  typed({ price, token, cart, account, vars }: Provided<typeof config>, t: TestContext) {
    return t.step('sums', () => [price.toFixed(), token.length, cart.price, account.length, vars.baseUrl.length])
  }

  @test('with a title')
  @skip('why', ({ env }) => env === 'production')
  @exclusive('class')
  @dependsOn('typed')
  @each([{ n: 1 }])
  rows({ n }: { n: number }) {
    return n
  }

  @todo
  @skip
  @failing('a bug')
  @quarantine('slow')
  @property({ priority: 1 })
  marked() {}

  @helper
  mistakes(provided: Provided<typeof config>) {
    // @ts-expect-error
    provided.unknown
    // @ts-expect-error
    provided.price.length
    // @ts-expect-error
    provided.vars.baseURL
  }

  // @ts-expect-error
  @serial
  serialIsForClasses() {}

  // @ts-expect-error
  @retries('twice')
  wrongValue() {}
}

// @ts-expect-error
defineConfig({ threadCont: 2 })
// @ts-expect-error
defineConfig({ reporters: ['junt'] })
// @ts-expect-error
defineConfig({ schedule() {} })
// @ts-expect-error
fixture({ scope: 'suite' }, () => 1)
