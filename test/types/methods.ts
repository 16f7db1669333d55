// Compiled, never run. An expected error that does not come is an error too.
import {
  type AnyMemoized,
  batched,
  type Helpers,
  helpersOf,
  type RemovalEvent,
  swr,
  swrMethod,
  withSignal,
} from 'swr-memo';
import { instrument, traceLoads } from 'swr-memo/otel';
import { typeOf } from './type-of.cjs';

const LIST = Symbol();

export class Users {
  private readonly prefix = 'user';
  readonly size = 1;
  readonly field = swr(async (flag: boolean) => flag);

  @swrMethod()
  async get(id: number, locale?: string): Promise<string> {
    return `${this.prefix}${id}${locale}`;
  }

  @swrMethod()
  async [LIST](): Promise<string[]> {
    return [];
  }

  find(id: number): Promise<string>;
  find(ids: number[], all: true): Promise<string[]>;
  @swrMethod()
  async find(_which: number | number[]): Promise<string | string[]> {
    return [];
  }

  @swrMethod()
  static async count(shop: string): Promise<number> {
    return shop.length;
  }

  async save(id: number): Promise<string> {
    await helpersOf(this, 'get').invalidate(id);
    await helpersOf(this, 'get').set([id], 'name');
    // @ts-expect-error: an id is a number
    await helpersOf(this, 'get').invalidate('7');
    return helpersOf(this, 'get').update(id, 'en');
  }
}

export class Repository<T> {
  declare load: (id: number) => T;

  @swrMethod()
  async get(id: number): Promise<T> {
    return this.load(id);
  }

  async save(id: number, value: T): Promise<T> {
    await helpersOf(this, 'get').set([id], value);
    return helpersOf(this, 'get').update(id);
  }

  get cache() {
    return helpersOf(this, 'get');
  }
}

const users = new Users();
export const byMethod = helpersOf(users.get);
export const byName = helpersOf(users, 'get');
export const annotated: Helpers<[id: number, locale?: string], string> = byName;
export const cachedBriefly = swrMethod({ staleAfter: '1s' });
export const forget = <Service extends Users>(service: Service) => helpersOf(service, 'get').invalidate(1);
export const helpersOfAny = <F extends () => Promise<unknown>>(method: F) => helpersOf(method);
typeOf(byName).is<typeof byMethod>(true);
typeOf(helpersOf(Users, 'count').update('shop')).is<Promise<number>>(true);
typeOf(helpersOf(users, LIST).update()).is<Promise<string[]>>(true);
typeOf(helpersOf(users, 'field').update(true)).is<Promise<boolean>>(true);
helpersOf(users, 'find').invalidate(1);
helpersOf(users, 'find').invalidate([1], true);
// @ts-expect-error: there is no such method
helpersOf(users, 'missing');
// @ts-expect-error: it is no method
helpersOf(users, 'size');
// @ts-expect-error: the value has the wrong type
byName.set([1], 1);

// The first form can still be named and passed around.
export const explicit: ReturnType<typeof helpersOf<Users['get']>> = helpersOf<Users['get']>(users.get);
[users.get].map(helpersOf)[0].invalidate(1);

instrument(byMethod);
instrument(byName);
traceLoads(byName);

export const caches: AnyMemoized[] = [
  byMethod,
  helpersOf(Users, 'count'),
  helpersOf(users, 'find'),
  swr(async () => {}),
  swr((id: number, when: Date) => ({ id, when })),
  swr(async <T>(value: T) => value),
  swr(async (...ids: string[]) => ids),
  swr((_id: number): never => null as never),
  swr(withSignal(async (_signal, id: number) => id)),
  swr(batched(async (ids: number[]) => ids)),
  swr(function (this: Users) {
    return this.size;
  }),
];
export function register<Args extends unknown[], Value>(load: (...args: Args) => Promise<Value>) {
  caches.push(swr(load));
}
for (const cache of caches) instrument(cache);
for (const cache of caches) traceLoads(cache);
typeOf(caches.map((cache) => cache.clear())).is<Promise<void>[]>(true);
// @ts-expect-error: a plain function is no wrapper
caches.push(async () => {});

const onRemove = ({ value, reason }: RemovalEvent<string>) => value + reason;
swr(async () => 'text', { onRemove });
