import 'reflect-metadata';
import { Controller, Delete, Get, Injectable, Module, Param, ParseIntPipe, Post, Query } from '@nestjs/common';
// biome-ignore lint/style/useImportType: Nest injects by the class, which has to be there at run time
import { ConfigModule, ConfigService } from '@nestjs/config';
import { NestFactory } from '@nestjs/core';
// biome-ignore lint/style/useImportType: Nest injects by the class, which has to be there at run time
import { EventEmitter2, EventEmitterModule, OnEvent } from '@nestjs/event-emitter';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { byContent, helpersOf, swrMethod } from 'swr-memo';

class SearchDto {
  constructor(readonly text: string) {}
}

@Injectable()
class Users {
  private loads = 0;

  constructor(readonly config: ConfigService) {}

  @swrMethod((self: Users) => ({ staleAfter: self.config.getOrThrow<string>('stale') }))
  async get(id: number) {
    return { id, load: ++this.loads };
  }

  @swrMethod({ key: byContent })
  async search(query: SearchDto) {
    return { text: query.text, load: ++this.loads };
  }
}

@Injectable()
class Products {
  protected price = 10;

  @swrMethod()
  async get(id: number): Promise<object> {
    return { id, price: this.price };
  }

  @OnEvent('price')
  async reprice(id: number, price: number) {
    this.price = price;
    await helpersOf(this, 'get').invalidate(id);
  }
}

@Injectable()
class LabelledProducts extends Products {
  @swrMethod()
  override async get(id: number) {
    return { ...(await super.get(id)), label: `product ${id}` };
  }
}

@Injectable()
class Jobs {
  readonly ran: string[] = [];

  // The mistake: Nest skips the getter, so nothing ever reads this method.
  @swrMethod()
  @OnEvent('boot')
  async skipped() {
    this.ran.push('skipped');
  }

  @swrMethod({ onError: ({ error }) => console.error(`onError: ${(error as Error).message}`) })
  @OnEvent('boot')
  async reported() {
    this.ran.push('reported');
  }

  // The cure that the warning names.
  @OnEvent('boot')
  async onBoot() {
    await this.warmUp();
  }

  @swrMethod()
  async warmUp() {
    this.ran.push('warmUp');
  }
}

@Controller()
class EventRoutes {
  constructor(
    private readonly events: EventEmitter2,
    private readonly products: Products,
    private readonly jobs: Jobs,
  ) {}

  @Get('products/:id')
  get(@Param('id', ParseIntPipe) id: number) {
    return this.products.get(id);
  }

  @Post('products/:id')
  reprice(@Param('id', ParseIntPipe) id: number, @Query('price', ParseIntPipe) price: number) {
    return this.events.emitAsync('price', id, price);
  }

  @Post('boot')
  async boot() {
    await this.events.emitAsync('boot');
    return this.jobs.ran;
  }
}

@Controller()
class Routes {
  constructor(private readonly users: Users) {}

  @Get('users/:id')
  async get(@Param('id', ParseIntPipe) id: number) {
    const { value, staleAt, storedAt } = await helpersOf(this.users.get).withStatus(id);
    return { ...(await this.users.get(value.id)), freshFor: staleAt - storedAt };
  }

  @Delete('users/:id')
  async forget(@Param('id', ParseIntPipe) id: number) {
    await helpersOf(this.users.get).invalidate(id);
    return {};
  }

  @Get('search')
  search(@Query('text') text: string) {
    return this.users.search(new SearchDto(text));
  }
}

@Module({
  imports: [
    ConfigModule.forRoot({ ignoreEnvFile: true, load: [() => ({ stale: '5m' })] }),
    EventEmitterModule.forRoot(),
  ],
  controllers: [Routes, EventRoutes],
  providers: [Users, Jobs, { provide: Products, useClass: LabelledProducts }],
})
class App {}

const app = await NestFactory.create(App, new FastifyAdapter(), { logger: ['error', 'warn'] });
await app.listen(0, '127.0.0.1');
console.log(await app.getUrl());
