import { expect, onTestFinished } from 'vitest';
import { range } from '../support/origin.js';
import { startApp } from './app.js';
import { AUTHORS } from './database.js';

export const TENANTS = ['acme', 'globex'];
export const ids = range(AUTHORS).map((index) => index + 1);
export const ONE_QUERY_A_TABLE = ['authors 30', 'posts 30', 'comments 45'];

/** Starts the application for one test, which fails if a cache reports a failure or a warning. */
export async function setup(settings) {
  const app = await startApp(settings);
  onTestFinished(async () => {
    await app.stop();
    expect(app.problems).toEqual([]);
  });

  async function ask(tenant, query) {
    const headers = { 'content-type': 'application/json', 'x-tenant': tenant };
    const response = await fetch(app.url, { method: 'POST', headers, body: JSON.stringify({ query }) });
    const { data, errors } = await response.json();
    expect(errors).toBeUndefined();
    return data;
  }

  /** Sends each `[tenant, query]`, and has the server execute them all in one turn. */
  function askTogether(requests) {
    const held = [];
    app.holdRequests(
      () =>
        new Promise((release) => {
          if (held.push(release) < requests.length) return;
          app.holdRequests(undefined);
          for (const one of held) one();
        }),
    );
    return Promise.all(requests.map(([tenant, query]) => ask(tenant, query)));
  }

  return {
    ...app,
    ask,
    askTogether,
    /** The tenant's queries since the last look, each as its table and its number of ids. */
    newReads: (tenant) =>
      app.databases[tenant].reads.splice(0).map(({ table, parameters }) => `${table} ${parameters.length}`),
    idle: () => Promise.all(Object.values(app.caches).map((cache) => cache.idle())),
  };
}
