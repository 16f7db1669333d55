import { fork } from 'node:child_process';
import { once } from 'node:events';
import { onTestFinished, vi } from 'vitest';

export const eventually = (check) => vi.waitFor(check, { timeout: 10_000, interval: 10 });

/** For work of many small steps in this process. A check through `redis-cli` blocks the event loop, so it is rare. */
export const inTheEnd = (check) => vi.waitFor(check, { timeout: 25_000, interval: 300 });

function quiet(promise) {
  promise.catch(() => {});
  return promise;
}

/** Starts a process that uses the built package. */
export async function startMember(settings) {
  const child = fork(new URL('member.js', import.meta.url), [JSON.stringify(settings)], {
    serialization: 'advanced',
    execArgv: [],
  });
  const replies = [];
  const origins = new Map();
  await once(child, 'message');
  // Sending to a member that has been killed fails.
  child.on('error', () => {});

  child.on('message', ({ id, value, error, load, name, args }) => {
    if (id !== undefined) return error ? replies[id].reject(new Error(error)) : replies[id].resolve(value);
    const settle = (outcome) => (result) => child.send({ load, outcome, args: [result] });
    origins.get(name)({ args, resolve: settle('resolve'), reject: settle('reject') });
  });
  const request = (name, method, args) =>
    quiet(
      new Promise((resolve, reject) => child.send({ id: replies.push({ resolve, reject }) - 1, name, method, args })),
    );

  return {
    signal: (signal) => child.kill(signal),
    stop() {
      child.kill('SIGKILL');
      for (const reply of replies) reply?.reject(new Error('the member was stopped'));
    },
    /** Makes a wrapper there. Returns a stand-in whose every method is asynchronous. */
    async open(name, options, onLoad) {
      origins.set(name, onLoad);
      await request(name, 'open', [options]);
      const remote = (method) => (method === 'then' ? undefined : (...args) => request(name, method, args));
      return new Proxy({}, { get: (_, method) => remote(method) });
    },
  };
}

/** The same, for the present test alone. */
export async function join(settings) {
  const member = await startMember(settings);
  onTestFinished(member.stop);
  return member;
}

/** Each helper that writes, with arguments that outdate the key 'k'. */
export const writes = Object.entries({
  invalidate: ['k'],
  invalidateTag: ['tag:k'],
  clear: [],
  markStale: ['k'],
  set: [['k'], 'new'],
  update: ['k'],
});

let names = 0;

/**
 * Gives each member a wrapper of one new name. `loads` lists the origin's loads in all of them, for the test to settle,
 * unless `origin.value` is set: then they are answered with it at once.
 */
export async function openWrappers(members, options = {}, name = `name${++names}`) {
  const loads = [];
  const origin = {};
  const wrappers = await Promise.all(
    members.map((member, index) =>
      member.open(name, options, (load) => {
        loads.push({ ...load, member: index });
        if ('value' in origin) load.resolve(origin.value);
      }),
    ),
  );
  const loadNumber = (number) => eventually(() => loads[number - 1] ?? Promise.reject(new Error(`no load ${number}`)));
  return { wrappers, loads, origin, loadNumber, name };
}
