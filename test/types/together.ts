// Compiled, never run. An expected error that does not come is an error too.
import {
  type AnyMemoized,
  allCaches,
  batched,
  helpersOf,
  type Memoized,
  type Options,
  type Stats,
  swr,
  swrMethod,
  withSignal,
} from 'swr-memo';
import { derived } from 'swr-memo/derived';
import { typeOf } from './type-of.cjs';

interface User {
  id: number;
}
declare function fetchUser(id: number, locale?: string): Promise<User>;
const getUser = swr(fetchUser);
const getOrders = swr(batched(async (ids: number[]) => ids.map(String)));

// derived

typeOf(derived([getUser], fetchUser)).is<typeof fetchUser>(true);
export const getPage = swr(
  derived([getUser, getOrders], async (id: number) => ({ user: await getUser(id), order: await getOrders(id) })),
  { key: (id) => id.toFixed(), tags: ({ user, order }, id) => [order + user.id + id.toFixed()] },
);
typeOf(getPage(1)).is<Promise<{ user: User; order: string }>>(true);
// @ts-expect-error: the argument has the wrong type
getPage('1');
// @ts-expect-error: so has the helper's
getPage.invalidate('1');
export const getTitle = swr(derived([getPage], (page = 1) => `page ${page}`));
typeOf(getTitle()).is<Promise<string>>(true);
// @ts-expect-error: the default gives the parameter its type
getTitle('1');

declare function identity<T>(value: T): Promise<T>;
export const generic = swr(derived([getUser], identity));
typeOf(generic<'a'>('a')).is<Promise<'a'>>(true);

declare function overloaded(id: number): Promise<User>;
declare function overloaded(ids: number[], all: true): Promise<User[]>;
export const both = swr(derived([getUser], overloaded));
typeOf(both(1)).is<Promise<User>>(true);
typeOf(both([1], true)).is<Promise<User[]>>(true);
both.invalidate([1], true);

export const method = swr(
  derived([getUser], function (this: User) {
    return this.id;
  }),
);
typeOf(method.call({ id: 1 })).is<Promise<number>>(true);
// @ts-expect-error: it needs a this
method();

export const signalInside = swr(
  derived(
    [getUser],
    withSignal(async (signal, id: number) => signal.aborted && id),
  ),
);
typeOf(signalInside(1)).is<Promise<number | false>>(true);
export const signalOutside = swr(
  withSignal(derived([getUser], async (signal: { aborted: boolean }, id: number) => signal.aborted && id)),
);
typeOf(signalOutside(1)).is<Promise<number | false>>(true);
declare function cancellable<T>(signal: unknown, value: T): Promise<T>;
typeOf(swr(derived([], withSignal(cancellable)))<1>(1)).is<Promise<1>>(true);

export class Repository<T> {
  declare load: (id: number) => T;
  readonly list = swr(async (): Promise<T[]> => []);
  readonly first = swr(derived([this.list], async (): Promise<T | undefined> => (await this.list())[0]));
  readonly pair = swr(derived([helpersOf(this, 'get')], async (id: number) => [id, await this.get(id)] as const));

  @swrMethod({ keepWarm: '1h', staleAfter: '1m', isFailure: (value: T) => !value })
  async get(id: number): Promise<T> {
    return this.load(id);
  }

  reload(id: number): Promise<T> {
    return helpersOf(this, 'get').refresh(id);
  }
}
const users = new Repository<User>();
typeOf(users.first()).is<Promise<User | undefined>>(true);
typeOf(users.pair(1)).is<Promise<readonly [number, User]>>(true);
export const ofMethod = swr(derived([helpersOf(users, 'get'), helpersOf(users.get)], (id: number) => users.get(id)));
typeOf(ofMethod(1)).is<Promise<User>>(true);

const sources: readonly AnyMemoized[] = [getUser, generic, both, method, signalInside];
export function follow<Args extends unknown[], Value>(load: (...args: Args) => Promise<Value>) {
  const cached = swr(derived(sources, load));
  return (...args: Args): Promise<Value> => cached.refresh(...args);
}
export const annotated: Memoized<typeof fetchUser> = swr(derived(sources, fetchUser));
// @ts-expect-error: a plain function is no source
derived([fetchUser], fetchUser);
// @ts-expect-error: nor is a decorated method, without helpersOf
derived([users.get], fetchUser);
// @ts-expect-error: the sources are a list
derived(getUser, fetchUser);
// @ts-expect-error: the second argument is a function
derived([getUser], { staleAfter: '1m' });

// allCaches

export const caches = allCaches;
export const { invalidateTag, clear, idle, close } = allCaches;
export const rows = allCaches.stats();
typeOf([invalidateTag('a', 'b'), clear(), idle(), close()]).is<Promise<void>[]>(true);
typeOf(rows.map(({ name, failing }) => [name, failing] as const)).is<(readonly [string, number])[]>(true);
export const counters: Stats[] = rows;
// @ts-expect-error: the tags are separate arguments
allCaches.invalidateTag(['a']);
// @ts-expect-error: a key belongs to one wrapper
allCaches.invalidate(1);

// Freshness

export const getKeys = swr(fetchUser, { staleAfter: '1m', waitAfter: '10m', keepWarm: Infinity, refreshCooldown: 30 });
export const { refresh } = getKeys;
typeOf(refresh(1, 'en')).is<Promise<User>>(true);
typeOf(getKeys.stats().failing).is<number>(true);
both.refresh([1], true);
// @ts-expect-error: the argument has the wrong type
refresh('1');
export const unset: Options = {
  waitAfter: undefined,
  keepWarm: undefined,
  refreshCooldown: undefined,
  isFailure: undefined,
};
// @ts-expect-error: keepWarm is a duration
swr(fetchUser, { keepWarm: true });
// @ts-expect-error: so is waitAfter
swr(fetchUser, { waitAfter: () => '1m' });
// @ts-expect-error: and refreshCooldown
swr(fetchUser, { refreshCooldown: new Date() });

type Answer = { data: User; error?: undefined } | { data?: undefined; error: string };
declare function ask(id: number): Promise<Answer>;
export const getAnswer = swr(ask, {
  isFailure(answer, id) {
    typeOf([answer, id] as const).is<readonly [Answer, number]>(true);
    return answer.error !== undefined;
  },
});
// A caller may get the failure as a value, so the type is not narrowed.
typeOf(getAnswer(1)).is<Promise<Answer>>(true);
swr(ask, { isFailure: (answer): answer is { error: string } => !answer.data });
// @ts-expect-error: a promise would always be truthy
swr(ask, { isFailure: async ({ data }) => !data });
// @ts-expect-error: the value has no such property
swr(ask, { isFailure: ({ ok }) => !ok });
