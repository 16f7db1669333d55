import { busStore, postgresBus } from 'swr-memo/bus';
import { afterAll, beforeAll, expect } from 'vitest';
import { CLIENTS } from '../support/clients.js';
import { counting, eventually } from '../support/index.js';
import { startProxy } from '../support/proxy.js';
import { hasPostgres, lacks, startPostgres } from '../support/servers.js';

export const lacksPostgres = lacks(hasPostgres, 'postgresql');

/** Starts a Postgres for the test file. */
export function usePostgres() {
  const server = {};
  beforeAll(async () => (lacksPostgres ? undefined : Object.assign(server, await startPostgres()).stop));
  return server;
}

let channels = 0;
export const newChannel = () => `Channel ${channels++}`;

export const loses = ({ cached }, key) => eventually(() => expect(cached.peek(key)).toBeUndefined());

/** Makes stores on one kind of client, and ends them after the suite. */
export function useClient(clientName, server) {
  const cleanUps = [];
  afterAll(async () => {
    for (const cleanUp of cleanUps.reverse()) await cleanUp();
  });

  function connect(port = server.port, options = {}) {
    const connection = CLIENTS[clientName](port, options);
    cleanUps.push(connection.end);
    return connection;
  }

  /** What one process has, behind a proxy of its own. `gaps` counts its subscriptions. */
  async function start(channel, { port = server.port, prepare = () => {}, ...options } = {}) {
    const proxy = await startProxy(port);
    prepare(proxy);
    cleanUps.push(proxy.stop);
    const { client } = connect(proxy.port, options);
    const bus = postgresBus(client, { channel });
    const member = { proxy, client, gaps: 0 };
    const subscribe = (listener) => bus.subscribe({ ...listener, gap: () => listener.gap(member.gaps++) });
    const store = busStore({ ...bus, subscribe });
    cleanUps.push(store.close);
    return Object.assign(member, counting(store), { store });
  }

  /** A writer and a reader, which are subscribed and hold the keys 1 and 2. */
  async function pair(channel = newChannel(), options = {}) {
    const members = [await start(channel, options), await start(channel, options)];
    await eventually(() => expect(members.map(({ gaps }) => gaps)).toEqual([1, 1]));
    for (const { cached } of members) await Promise.all([cached(1), cached(2)]);
    return members;
  }

  return { cleanUps, connect, start, pair };
}
