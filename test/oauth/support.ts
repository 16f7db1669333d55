import { swr } from 'swr-memo';
import { onTestFinished, vi } from 'vitest';
import { range } from '../support/origin.js';
import { startApi } from './api.js';
import { createClient } from './client.js';
import { startIssuer } from './issuer.js';

export const CALLERS = 100;
export const MINUTE = 60;

/** Counts how often each item occurs. */
export function tally(items) {
  const counts = {};
  for (const item of items) counts[item] = (counts[item] ?? 0) + 1;
  return counts;
}

/** Makes all callers' requests at once, and counts the answers by their status. */
export async function together(send) {
  const statusOf = (response) => response.text().then(() => response.status);
  return tally(await Promise.all(range(CALLERS).map((index) => send(index).then(statusOf, () => 'rejected'))));
}

/** Resolves once every caller has called `refresh` on the wrapper. */
export function allRefreshing(wrapper) {
  const { refresh } = wrapper;
  let calls = 0;
  return new Promise((resolve) => {
    wrapper.refresh = () => {
      if (++calls === CALLERS) resolve();
      return refresh();
    };
  });
}

/**
 * Starts the issuer, the API and the client for one test. They talk over real sockets, but share a fake clock that
 * stands still during a request. So no lifetime, cooldown or timeout depends on the speed of the machine.
 */
export async function setup({ tokenSeconds = 60 * MINUTE } = {}) {
  const reports = [];
  const reportingSwr = (fn, options) => swr(fn, { ...options, onError: (event) => reports.push(event) });
  const issuer = await startIssuer(tokenSeconds);
  const api = await startApi(reportingSwr, issuer.url);
  const { getToken, fetchWithToken } = await createClient(reportingSwr, issuer.url);
  const idle = () => Promise.all([getToken.idle(), api.getKeys.idle()]);

  onTestFinished(async () => {
    await Promise.all([getToken.close(), api.getKeys.close()]);
    api.stop();
    issuer.stop();
  });

  return {
    issuer,
    api,
    getToken,
    fetchWithToken,
    reports,
    idle,
    askTogether: () => together(() => fetchWithToken(api.url)),
    /** Lets time pass. Each load that starts meanwhile ends within its second. */
    async pass(seconds) {
      for (const _ of range(seconds)) {
        vi.advanceTimersByTime(1000);
        await idle();
      }
    },
  };
}

/** The same, a minute after a first request. Both caches are fresh, and their cooldowns are over. */
export async function setupWarm(settings) {
  const app = await setup(settings);
  await (await app.fetchWithToken(app.api.url)).text();
  await app.pass(MINUTE);
  app.issuer.newRequests();
  app.api.answers.length = 0;
  return app;
}
