// Compiled, never run. An expected error that does not come is an error too.
import {
  type BatchOptions,
  batched,
  byContent,
  type CallEvent,
  type Change,
  type ClaimRequest,
  type Entry,
  type FailureEvent,
  type Key,
  type Lease,
  type Memoized,
  type Options,
  type RefreshEvent,
  type Report,
  type Served,
  type SetOptions,
  type Stats,
  type Store,
  type StoreLink,
  type StoreListener,
  type StoreRecord,
  swr,
  TimeoutError,
  withSignal,
} from 'swr-memo';
import { type KvStore, kvStore } from 'swr-memo/kv';
import { type RedisStoreOptions, redisStore } from 'swr-memo/redis';
import { typeOf } from './type-of.cjs';

interface User {
  id: number;
  expiresAt: Date;
}
declare function fetchUser(id: number, locale?: string): Promise<User>;

export const inferredStore = kvStore(new Map());
export const prune = (kv: KvStore): Promise<number> => kv.prune();
export const store = redisStore({ duplicate() {} }, { lease: '1s', serializer: JSON });
export const getUser = swr(fetchUser, {
  staleAfter: (user, id, locale) => user.id + id + (locale?.length ?? 0),
  expireAfter: (user) => user.expiresAt,
  errorExpireAfter: (error, id) => (error instanceof TimeoutError ? id : '1m'),
  key: (id) => id.toFixed(),
  tags: (user) => [user.id.toFixed()],
  onRefresh: async ({ args, value }) => typeOf([args[0], value] as const).is<readonly [number, User]>(true),
  timeout: undefined,
  name: 'users',
  store,
});
typeOf(getUser(1)).is<Promise<User>>(true);
typeOf(getUser.update(1, 'en')).is<Promise<User>>(true);
typeOf(getUser.peek(1)).is<Entry<User> | undefined>(true);
typeOf(getUser.peek(1)?.value).is<User | undefined>(true);
typeOf(getUser.peek(1)?.error).is<unknown>(true);
export const userOf = (entry: Entry<User>): User | undefined => {
  if (entry.ok) typeOf(entry.value).is<User>(true);
  if ('value' in entry) typeOf(entry.value).is<User>(true);
  if (!('error' in entry)) typeOf(entry.value).is<User>(true);
  // @ts-expect-error: the entry may hold an error
  entry.value.id;
  return entry.value;
};
export const failedEntry = (entry: Entry<User>): Entry<User> => {
  const { key, status, storedAt, staleAt, expiresAt } = entry;
  return { key, status, storedAt, staleAt, expiresAt, ok: false, error: new Error('down') };
};
export const onCall = (event: CallEvent<[id: number, locale?: string | undefined]>): string => event.status;
swr(fetchUser, { onCall });
typeOf(getUser.withStatus(1).then(({ value }) => value)).is<Promise<User>>(true);
export const { invalidate, stats, withStatus, set } = getUser;
// @ts-expect-error: the argument has the wrong type
getUser('1');
// @ts-expect-error: so has the helper's
getUser.invalidate('1');
// @ts-expect-error: the value has the wrong type
getUser.set([1], 'user');
// @ts-expect-error: there is no such option
swr(fetchUser, { ttl: 5 });

const shared: Options<Parameters<typeof fetchUser>, User> = { staleAfter: '1m' };
swr(fetchUser, shared);
const generalOptions: Options = { staleAfter: '1m', onError: ({ error }) => error };
swr(fetchUser, generalOptions);

declare function identity<T>(value: T): Promise<T>;
export const generic = swr(identity, { staleAfter: 5 });
typeOf(generic<'a'>('a')).is<Promise<'a'>>(true);
declare function cancellable<T>(signal: unknown, value: T): Promise<T>;
typeOf(swr(withSignal(cancellable))<1>(1)).is<Promise<1>>(true);

declare function overloaded(id: number): Promise<User>;
declare function overloaded(ids: number[], all: true): Promise<User[]>;
const both = swr(overloaded);
typeOf(both(1)).is<Promise<User>>(true);
typeOf(both([1], true)).is<Promise<User[]>>(true);
both.invalidate(1);
both.invalidate([1], true);

declare function parse(text: string): number;
declare function parse(flag: boolean): string;
export const promising = swr(parse);
typeOf(promising('1')).is<Promise<number>>(true);
typeOf(promising(true)).is<Promise<string>>(true);

typeOf(swr((): PromiseLike<1> | 2 => 2)()).is<Promise<1 | 2>>(true);
typeOf(swr((): Promise<1> & { cancel(): void } => null as never)()).is<Promise<1>>(true);
typeOf(swr(async (...ids: number[]) => ids)(1, 2)).is<Promise<number[]>>(true);
typeOf(swr(async (id = 1) => id)()).is<Promise<number>>(true);
typeOf(swr((_id: number): never => null as never)(1)).is<Promise<never>>(true);

export const signalled = swr(withSignal(async (signal, id: number) => signal.aborted && id));
typeOf(signalled(1)).is<Promise<number | false>>(true);

const method = swr(function (this: User) {
  return this.id;
});
// @ts-expect-error: it needs a this
method();

/** A wrapper can be made where the argument and value types are not yet known. */
export function cacheBriefly<Args extends unknown[], Value>(load: (...args: Args) => Promise<Value>) {
  const cached = swr(load, { staleAfter: '1s', tags: () => [] });
  return async (...args: Args): Promise<Value> => {
    await cached.invalidate(...args);
    return cached(...args);
  };
}

export class Repository<T> {
  readonly get = swr((id: number) => this.find(id), {
    tags: (item) => [this.describe(item)],
    onRefresh: ({ value }) => this.describe(value),
  });
  readonly list = swr(async (): Promise<T[]> => []);
  declare find: (id: number) => Promise<T>;
  declare describe: (item: T) => string;
  declare annotated: Memoized<(id: number) => Promise<T>>;

  async save(id: number, value: T, awaited: Awaited<T>): Promise<[T, T, T, Awaited<T>]> {
    await this.get.set([id], value);
    await this.get.set([id], awaited);
    await this.annotated.set([id], value);
    await this.list.set([], [value]);
    // @ts-expect-error: not every value is a T
    await this.get.set([id], 'text');
    const entry = this.get.peek(id);
    const served = await this.get.withStatus(id);
    return [await this.get.update(id), entry?.ok ? entry.value : value, served.value, served.value];
  }
}

export const byDto = swr(async (filter: User, page: number) => [filter, page], { key: byContent });

// Everything that a user or the author of a store has to name.
export type Named = [Stats, Served<User>, RefreshEvent<[number], User>, FailureEvent<[number]>, SetOptions, Key];
export const storeOptions: RedisStoreOptions = { lease: '1s' };
export class Unshared implements Store, StoreLink, Lease {
  open = (_name: string, _listener: StoreListener): StoreLink => this;
  claim = async (_request: ClaimRequest): Promise<{ lease: Lease }> => ({ lease: this });
  write = async (_change: Change, _report: Report): Promise<void> => {};
  commit = async (_record: StoreRecord | undefined): Promise<boolean> => true;
  release(): void {}
  close(): void {}
}

declare function usersByIds(ids: readonly number[]): Promise<User[]>;
export const getOne = swr(
  batched((ids: number[]) => usersByIds(ids), { by: (user) => user.id }),
  {
    maxLoads: 2,
    tags: (user, id) => [`${user?.id ?? id}`],
  },
);
typeOf(Promise.all([1, 2].map(getOne))).is<Promise<(User | undefined)[]>>(true);
typeOf(swr(batched(usersByIds))(1)).is<Promise<User>>(true);
typeOf(swr(batched(async (ids: string[]) => new Map(ids.map((id) => [id, 1]))))('a')).is<Promise<number | undefined>>(
  true,
);
typeOf(swr(batched((_ids: number[]): (User | Error)[] => []))(1)).is<Promise<User>>(true);
typeOf(swr(batched(withSignal((_signal, ids: number[]) => usersByIds(ids))))(1)).is<Promise<User>>(true);
// @ts-expect-error: the id has the wrong type
getOne('1');

export const loadOne = batched(usersByIds, { size: 10, scope: (id) => typeOf(id).is<number>(true) });
typeOf(loadOne(1)).is<Promise<User>>(true);
typeOf(batched((_ids: number[]): (User | undefined)[] => [])(1)).is<Promise<User | undefined>>(true);
typeOf(batched(usersByIds, { by: (user) => user.id, scope: () => 'acme' })(1)).is<Promise<User | undefined>>(true);
export const getMany = swr(batched(usersByIds, { groupBy: (user) => user.id, scope: (id) => id.toFixed() }), {
  tags: (users, id) => users.map((user) => `${user.id + id}`),
});
typeOf(getMany(1)).is<Promise<User[]>>(true);
typeOf(batched((_ids: number[]): (User | Error)[] => [], { groupBy: (user) => user.id })(1)).is<Promise<User[]>>(true);
getMany.set([1], []);
// @ts-expect-error: an id has a list of values
getMany.set([1], undefined);
// @ts-expect-error: by and groupBy exclude each other
batched(usersByIds, { by: (user: User) => user.id, groupBy: (user: User) => user.id });
// @ts-expect-error: a scope is a function
batched(usersByIds, { scope: 'acme' });

export const batchOptions: BatchOptions<User> = { by: (user) => user.id, size: 10 };
typeOf(batched(usersByIds, batchOptions)(1)).is<Promise<User | undefined>>(true);
export const withAnyOptions = (options: BatchOptions<User>) => batched(usersByIds, options);
typeOf(withAnyOptions({})(1)).is<Promise<User | User[] | undefined>>(true);
const sizeAlone: BatchOptions = { size: 10 };
typeOf(batched(usersByIds, sizeAlone)(1)).is<Promise<User | undefined>>(true);

declare function byteLength(text: string, encoding?: 'utf8' | 'hex'): number;
const text = async (id: number) => `${id}`;
swr(text, { maxSize: 1, sizeOf: byteLength });
swr(text, { maxSize: 1, sizeOf: (value) => value.length });
swr(text, { maxSize: 1, sizeOf: (value, id) => value.length + id.toFixed().length });
// @ts-expect-error: a weight is a number
swr(text, { maxSize: 1, sizeOf: (value) => value });
swr(text, { clone: (value) => value.slice(), onRemove: ({ value, reason }) => value.length + reason.length });

// biome-ignore lint/suspicious/noExplicitAny: as a parsed configuration is
declare const config: any;
typeOf(batched(usersByIds, config.batch)(1)).is<Promise<User | undefined>>(true);
typeOf(batched(usersByIds, { by: config.idOf })(1)).is<Promise<User | undefined>>(true);
declare const namedOptions: Parameters<typeof batched<number, User>>[1];
declare const namedResult: ReturnType<typeof batched<number, User>>;
typeOf(batched(usersByIds, namedOptions)(1)).is<Promise<User | undefined>>(true);
typeOf(namedResult(1)).is<Promise<User | undefined>>(true);
// @ts-expect-error: groupBy needs an array
batched(async (_ids: number[]) => new Map<number, User>(), { groupBy: (user: User) => user.id });
