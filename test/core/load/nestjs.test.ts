import assert from 'node:assert/strict'
import { existsSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { currentTest } from 'staf'
import { project, repoRoot } from '../../support/project'

const TOOLS = join(repoRoot, 'test/peers/node_modules')

const app = {
  'tsconfig.json': JSON.stringify({
    compilerOptions: {
      module: 'commonjs',
      target: 'ES2021',
      experimentalDecorators: true,
      emitDecoratorMetadata: true,
    },
    include: ['src'],
  }),
  'src/stock.service.ts': `import { forwardRef, Inject, Injectable } from '@nestjs/common'
    import { OrdersService } from './orders.service'
    @Injectable()
    export class StockService {
      constructor(@Inject(forwardRef(() => OrdersService)) private readonly orders: OrdersService) {}
      left() { return 10 - this.orders.sold }
    }`,
  'src/orders.service.ts': `import { forwardRef, Inject, Injectable } from '@nestjs/common'
    import { StockService } from './stock.service'
    @Injectable()
    export class OrdersService {
      sold = 0
      constructor(@Inject(forwardRef(() => StockService)) private readonly stock: StockService) {}
      buy(count: number) { this.sold += count; return { left: this.stock.left() } }
    }`,
  'src/app.module.ts': `import { Body, Controller, Module, Post } from '@nestjs/common'
    import { IsInt } from 'class-validator'
    import { OrdersService } from './orders.service'
    import { StockService } from './stock.service'
    class Order { @IsInt() count: number }
    @Controller('orders')
    class OrdersController {
      constructor(private readonly orders: OrdersService) {}
      @Post() create(@Body() order: Order) { return this.orders.buy(order.count) }
    }
    @Module({ controllers: [OrdersController], providers: [OrdersService, StockService] })
    export class AppModule {}`,
  'test/orders.test.ts': `import { ValidationPipe } from '@nestjs/common'
    import { NestFactory } from '@nestjs/core'
    import { AppModule } from '../src/app.module'
    export class OrdersTest { async buys() {
      const app = await NestFactory.create(AppModule, { logger: false, abortOnError: false })
      await app.useGlobalPipes(new ValidationPipe()).listen(0, '127.0.0.1')
      for (const count of [3, 'many']) {
        const headers = { 'content-type': 'application/json' }
        const reply = await fetch(await app.getUrl() + '/orders', { method: 'POST', headers, body: JSON.stringify({ count }) })
        const { left, message } = await reply.json()
        trace(reply.status, left ?? message)
      }
      await app.close()
    } }`,
}

export class NestJsTest {
  async anAppInjectsAndValidatesByType() {
    if (!existsSync(join(TOOLS, '@nestjs')) && !process.env.CI) currentTest().skip('run npm ci --prefix test/peers')
    const site = project(app)
    for (const name of ['@nestjs', 'class-validator']) symlinkSync(join(TOOLS, name), site.at(`node_modules/${name}`))
    const { exit, trace } = await site.staf()
    assert.deepEqual([exit, trace], [0, ['201 7', '400 count must be an integer number']])
  }
}
