// Both Vitest and Jest run this file. Its wrappers last from test to test, as those of an application's modules do.
import { allCaches, swr, swrMethod } from 'swr-memo';
import { derived } from 'swr-memo/derived';

const framework = globalThis.vi ?? jest;
const fetchUser = framework.fn();
const getUser = swr((id) => fetchUser(id), { name: 'user', staleAfter: '1m', tags: (_user, id) => [`user:${id}`] });
const getPage = swr(
  derived([getUser], async (id) => `page of ${await getUser(id)}`),
  { name: 'page' },
);

class Users {
  @swrMethod({ tags: (_user, id) => [`user:${id}`] })
  async get(id: number) {
    return fetchUser(id);
  }
}
const users = new Users();
const readAll = (id) => Promise.all([getUser(id), getPage(id), users.get(id)]);

beforeEach(() => allCaches.clear());
afterEach(() => framework.useRealTimers());

test.each(['Ada', 'Grace'])('clear() leaves nothing of the test before: %s', async (name) => {
  fetchUser.mockResolvedValue(name);
  expect(await readAll(1)).toEqual([name, `page of ${name}`, name]);
});

test('invalidateTag() reaches a wrapper, what is derived from it, and a method', async () => {
  fetchUser.mockResolvedValue('old');
  await Promise.all([1, 2].map(readAll));
  fetchUser.mockResolvedValue('new');
  await allCaches.invalidateTag('user:1');
  expect(await Promise.all([1, 2].map(readAll))).toEqual([
    ['new', 'page of new', 'new'],
    ['old', 'page of old', 'old'],
  ]);
  expect(allCaches.stats().map(({ name, entries }) => `${name} ${entries}`)).toEqual([
    'user 2',
    'page 2',
    'Users.get 2',
  ]);
});

test('idle() waits for the refreshes of every layer under the default fake timers', async () => {
  framework.useFakeTimers();
  fetchUser.mockResolvedValue('old');
  await getPage(1);
  fetchUser.mockResolvedValue('new');
  await framework.advanceTimersByTimeAsync(60_000);
  expect(await getPage(1)).toBe('page of old');
  await allCaches.idle();
  expect(await getPage(1)).toBe('page of new');
});

test('clear() reaches a wrapper of the package as it is loaded after resetModules()', async () => {
  framework.resetModules();
  const again = await import('swr-memo');
  const cached = again.swr(() => 'value');
  await cached();
  await allCaches.clear();
  expect(cached.peek()).toBeUndefined();
});

// This comes last, because the wrappers above stay closed.
test('close() stops the timers of keepWarm', async () => {
  framework.useFakeTimers();
  const getFlags = swr(() => 'flags', { staleAfter: '1m', keepWarm: Infinity });
  await getFlags();
  await framework.advanceTimersByTimeAsync(61_000);
  expect(getFlags.stats().loads).toBe(2);
  await allCaches.close();
  expect([framework.getTimerCount(), allCaches.stats()]).toEqual([0, []]);
});
