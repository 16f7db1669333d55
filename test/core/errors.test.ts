import { swr } from 'swr-memo';
import { describe, expect, test, vi } from 'vitest';
import { advance, flush, jump, START, setup, setupStale, useFakeTime } from '../support/origin.js';

useFakeTime();

const down = new Error('down');

async function failRefresh(cached, loads, error = down) {
  const before = loads.length;
  await cached('k');
  await flush();
  expect(loads).toHaveLength(before + 1);
  await loads.at(-1).reject(error);
}

test('an error reaches every caller as the same object, and is not cached', async () => {
  const { cached, loads, errors } = setup();
  const calls = [cached('k'), cached('k')];
  await loads[0].reject(down);
  for (const call of calls) await expect(call).rejects.toBe(down);
  expect(errors).toEqual([{ key: 'k', args: ['k'], error: down, background: false, source: 'load' }]);
  cached('k');
  expect(loads).toHaveLength(2);
});

describe('a failed refresh', () => {
  test('leaves the stale value until it expires', async () => {
    const { cached, loads, errors } = await setupStale();
    await failRefresh(cached, loads);
    await failRefresh(cached, loads);
    expect(cached.peek('k').value).toBe('old');
    expect(errors).toMatchObject([{ background: true }, { background: true }]);
    await advance(900);
    const call = cached('k');
    await loads[2].reject(down);
    await expect(call).rejects.toBe(down);
  });

  test('is stored under the error lifetimes if the value expired meanwhile', async () => {
    const { cached, loads } = await setupStale({ errorStaleAfter: 10, errorExpireAfter: 50 });
    await cached('k');
    await advance(900);
    await loads[0].reject(down);
    expect(cached.peek('k')).toMatchObject({ ok: false, error: down, staleAt: START + 1010, expiresAt: START + 1050 });
  });

  test('ends the value if staleIfError says that it is gone', async () => {
    const staleIfError = vi.fn((error) => error !== 'not found');
    const { cached, loads } = await setupStale({ staleIfError });
    await failRefresh(cached, loads);
    expect(cached.peek('k').value).toBe('old');
    await failRefresh(cached, loads, 'not found');
    expect(cached.peek('k')).toBeUndefined();
    expect(staleIfError).toHaveBeenLastCalledWith('not found', 'k');
  });

  test('keeps the value if staleIfError throws', async () => {
    const { cached, loads, errors } = await setupStale({ staleIfError: (error) => error.no.such });
    await failRefresh(cached, loads);
    expect(cached.peek('k').value).toBe('old');
    expect(errors.map((event) => event.source)).toEqual(['hook', 'load']);
  });
});

describe('a cached error', () => {
  test('is served while it is retried, and replaced by a new error or a value', async () => {
    const { cached, loads } = setup({ errorStaleAfter: 10, errorExpireAfter: 1000 });
    cached('k');
    await loads[0].reject('first');
    await expect(cached('k')).rejects.toBe('first');
    await advance(10);
    await expect(cached('k')).rejects.toBe('first');
    await flush();
    await loads[1].reject('second');
    await advance(10);
    await expect(cached('k')).rejects.toBe('second');
    await flush();
    await loads[2].resolve('v');
    expect(await cached('k')).toBe('v');
  });

  test('is one that errorExpireAfter picks', async () => {
    const cached = swr((status) => Promise.reject(status), { errorExpireAfter: (error) => (error === 404 ? '1m' : 0) });
    await Promise.allSettled([cached(404), cached(500)]);
    expect([...cached.entries()]).toMatchObject([{ key: 404, ok: false, error: 404 }]);
  });
});

describe('back-off', () => {
  async function loadsIn1000Calls(options) {
    const fn = vi.fn(() => Promise.reject(down));
    const cached = swr(fn, { staleAfter: 0, ...options });
    await cached.set([], 'old');
    for (let call = 0; call < 1000; call++) {
      await cached();
      await cached.idle();
    }
    return fn.mock.calls.length;
  }

  test('turns 1,000 calls on a failing origin into two loads', async () => {
    expect(await loadsIn1000Calls({})).toBe(2);
  });

  test('can be turned off', async () => {
    expect(await loadsIn1000Calls({ backoff: false })).toBe(1000);
  });

  test('doubles up to its maximum, and is reset by a success', async () => {
    const { cached, loads } = await setupStale({ staleAfter: 0, expireAfter: '1h', backoff: { initial: 10, max: 30 } });
    await failRefresh(cached, loads);
    for (const pause of [10, 20, 30, 30]) {
      await failRefresh(cached, loads);
      await advance(pause - 1);
      await cached('k');
      expect(cached.stats()).toMatchObject({ queued: 0, active: 0 });
      await advance(1);
    }
    await cached('k');
    await flush();
    await loads.at(-1).resolve('new');
    await failRefresh(cached, loads);
    await failRefresh(cached, loads);
  });

  test.each([
    ['markStale', (cached) => cached.markStale('k')],
    ['a clock that is set back', () => jump(-50)],
  ])('is ended by %s', async (_, end) => {
    const { cached, loads } = await setupStale({ staleAfter: 0 });
    await failRefresh(cached, loads);
    await failRefresh(cached, loads);
    await end(cached);
    await failRefresh(cached, loads);
  });
});

describe('hooks', () => {
  test('onRefresh hears of each stored load, after it is stored', async () => {
    const events = [];
    const cached = swr(async (id) => id * 2, {
      staleAfter: 0,
      onRefresh: (event) => events.push({ ...event, stored: cached.peek(4).value }),
    });
    await cached(4);
    await cached(4);
    await cached.idle();
    const event = { key: 4, args: [4], value: 8, stored: 8 };
    expect(events).toEqual([
      { ...event, background: false },
      { ...event, background: true },
    ]);
  });

  test.each(['onRefresh', 'waitUntil'])(
    '%s may throw or reject, and so may the onError that hears of it',
    async (hook) => {
      for (const broken of [() => JSON.parse('{'), () => Promise.reject(down)]) {
        const onError = vi.fn(broken);
        const cached = swr(async () => 'v', { staleAfter: 0, [hook]: broken, onError });
        expect([await cached(), await cached()]).toEqual(['v', 'v']);
        await flush();
        expect(onError).toHaveBeenCalledWith(expect.objectContaining({ source: 'hook' }));
      }
    },
  );
});
