import { readFileSync } from 'node:fs';
import { swr } from 'swr-memo';
import { vi } from 'vitest';

export const eventually = (check, timeout = 20_000) => vi.waitFor(check, { timeout, interval: 10 });

/** A wrapper whose values count its loads. Each has the tag `user:<key>`. */
export function counting(store, options = {}) {
  const errors = [];
  let loads = 0;
  const cached = swr(async (_key) => ++loads, {
    name: 'users',
    store,
    tags: (_value, key) => [`user:${key}`],
    onError: ({ error }) => errors.push(error.message),
    ...options,
  });
  return { cached, errors };
}

/** A bus in memory. It echoes to the sender, as Postgres does. While it is not `up`, it fails or hangs. */
export function memoryBus() {
  const listeners = new Set();
  const bus = {
    state: 'up',
    sent: [],
    listeners,
    deliver(text) {
      for (const listener of listeners) listener.message(text);
    },
    async publish(text) {
      await (bus.state === 'hanging' ? new Promise(() => {}) : undefined);
      if (bus.state === 'down') throw new Error('down');
      bus.sent.push(text);
      bus.deliver(text);
    },
    subscribe(listener) {
      listeners.add(listener);
      return () => listeners.delete(listener);
    },
  };
  return bus;
}

/** The first code block of that language under a heading of the manual. */
export function fromManual(heading, language) {
  const manual = readFileSync(new URL('../../../docs/bus.md', import.meta.url), 'utf8');
  return manual.split(`# ${heading}\n`)[1].split(`\`\`\`${language}\n`)[1].split('```')[0];
}
