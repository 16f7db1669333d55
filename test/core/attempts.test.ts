import { swr, TimeoutError, withSignal } from 'swr-memo';
import { describe, expect, test, vi } from 'vitest';
import { advance, createOrigin, flush, jump, setup, setupStale, useFakeTime, watch } from '../support/origin.js';

useFakeTime();

describe('timeout', () => {
  test('rejects the callers, frees the key and ignores the late result', async () => {
    const { cached, loads } = setup({ timeout: 100 });
    const calls = [watch(cached('k')), watch(cached('k'))];
    await advance(100);
    expect(calls[0].error).toBeInstanceOf(TimeoutError);
    expect(calls[1].error).toMatchObject({ name: 'TimeoutError', message: expect.stringContaining('100 ms') });
    await loads[0].resolve('late');
    expect(cached.peek('k')).toBeUndefined();
    cached('k');
    expect(loads).toHaveLength(2);
  });

  test('is 30 s for a refresh, whose slot it frees, and none for a miss', async () => {
    const { cached, loads, errors } = await setupStale({ expireAfter: '1h', concurrency: 1 });
    cached.set(['next'], 'old', { staleAfter: 0 });
    const [, , miss] = ['k', 'next', 'cold'].map((key) => watch(cached(key)));
    await advance(29_999);
    expect(loads).toHaveLength(2);
    await advance(1);
    expect(loads).toHaveLength(3);
    expect(errors).toMatchObject([{ key: 'k', error: expect.any(TimeoutError) }]);
    expect(miss.state).toBe('pending');
  });

  test('ends a flight whose timer never fired when the next caller comes', async () => {
    const { cached, loads } = setup({ timeout: 100 });
    const first = cached('k');
    jump(100);
    const second = cached('k');
    await loads[0].resolve('late');
    await loads[1].resolve('new');
    await expect(first).rejects.toBeInstanceOf(TimeoutError);
    expect(await second).toBe('new');
  });

  test('on Workers bounds the wait for a load whose request may have ended in silence', async () => {
    vi.stubGlobal('navigator', { userAgent: 'Cloudflare-Workers' });
    vi.resetModules();
    const onWorkers = await import('swr-memo').finally(vi.unstubAllGlobals);
    const { fn, loads } = createOrigin();
    const cached = onWorkers.swr(fn);
    const [first, joiner] = [cached('k'), cached('k')];
    await advance(30_000);
    await loads[1].resolve('new');
    await loads[0].resolve('slow');
    expect([await first, await joiner, await cached('k')]).toEqual(['slow', 'new', 'new']);
  });

  test('works beyond the limit of setTimeout', async () => {
    const { cached } = setup({ timeout: '30d' });
    const call = watch(cached('k'));
    await advance(30 * 864e5 - 1);
    expect(call.state).toBe('pending');
    await advance(1);
    expect(call.state).toBe('rejected');
  });
});

describe('retry', () => {
  test('pauses 100 ms, then 200, inside one flight, and fails once with the last error', async () => {
    const { cached, loads, errors } = setup({ retry: 2 });
    const calls = [cached('k')];
    for (const [index, pause] of [100, 200].entries()) {
      await loads[index].reject(index);
      calls.push(cached('k'));
      await advance(pause - 1);
      expect(loads).toHaveLength(index + 1);
      await advance(1);
    }
    await loads[2].reject('last');
    for (const call of calls) await expect(call).rejects.toBe('last');
    expect(errors).toHaveLength(1);
    expect(cached.stats()).toMatchObject({ loads: 1, errors: 1 });
  });

  test('asks delay and when, and gives each attempt its own timeout', async () => {
    const delay = vi.fn(() => '1s');
    const { cached, loads } = setup({ timeout: 50, retry: { count: 5, delay, when: (error) => error !== 'fatal' } });
    const call = cached('k');
    await advance(1099);
    await loads[1].reject('fatal');
    await expect(call).rejects.toBe('fatal');
    expect(delay.mock.calls).toEqual([[1, expect.any(TimeoutError)]]);
  });

  test("gives the caller the load's own error when delay is broken", async () => {
    const { cached, loads, errors } = setup({ retry: { count: 1, delay: () => 'soon' } });
    const call = cached('k');
    await loads[0].reject('down');
    await expect(call).rejects.toBe('down');
    expect(errors[0].error.message).toContain('the result of retry.delay');
  });

  test('stops for a fenced refresh that nobody waits for', async () => {
    const { cached, loads } = await setupStale({ retry: 3 });
    await cached('k');
    await flush();
    cached.invalidate('k');
    await loads[0].reject('down');
    await advance(5000);
    expect(loads).toHaveLength(1);
  });
});

describe('withSignal', () => {
  test('aborts the attempt that timed out, and is no part of the key', async () => {
    const { fn, loads } = createOrigin();
    const cached = swr(withSignal(fn), { timeout: 100, retry: { count: 1, delay: 1 } });
    cached.call('self', 'k');
    await advance(101);
    await loads[1].resolve('v');
    expect(loads[0]).toMatchObject({ self: 'self', args: [{ aborted: true, reason: expect.any(TimeoutError) }, 'k'] });
    expect(loads[1].args[0].aborted).toBe(false);
    expect([cached.name, cached.peek('k').key]).toEqual(['fn', 'k']);
  });

  test('is aborted by close() only where nobody waits', async () => {
    const { fn, loads } = createOrigin();
    const onError = vi.fn();
    const cached = swr(withSignal(fn), { staleAfter: 0, onError });
    cached.set(['stale'], 'old');
    const miss = cached('cold');
    await cached('stale');
    await flush();
    await cached.close();
    cached('later');
    expect(loads.map(({ args }) => args[0].aborted)).toEqual([false, true, false]);
    await loads[0].resolve('v');
    expect(await miss).toBe('v');
    expect(onError).not.toHaveBeenCalled();
  });
});
