// A shop with simulated traffic. Two of its caches are sound, and the others each have a fault for the page to find.

import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { swr } from 'swr-memo';
import { inspect } from 'swr-memo/inspect';

const inspector = inspect();

/** An origin that takes about `latency` milliseconds, and by default has a new value each time. */
function origin(latency: number, valueFor: (id: number) => unknown = () => Math.random()) {
  return async (id: number) => {
    await sleep(latency * (0.5 + Math.random()));
    return valueFor(id);
  };
}

class CarrierError extends Error {
  override name = 'CarrierError';
}

function quoteOrFail(): number {
  if (Math.random() < 0.4) throw new CarrierError('HTTP 503');
  return Math.random();
}

/** Draws ids below `count`. The low ones are the popular ones. */
const popular = (count: number) => () => Math.floor(count * Math.random() ** 3);

/** Calls the wrapper about `perSecond` times a second, in slow waves. */
function simulate(cached: (id: number) => Promise<unknown>, perSecond: number, nextId: () => number): void {
  const phase = Math.random() * 2 * Math.PI;
  setInterval(() => {
    const wave = 1 + 0.3 * Math.sin(phase + Date.now() / 40_000);
    for (let due = (perSecond * wave) / 50; due > Math.random(); due--) cached(nextId()).catch(() => {});
  }, 20);
}

const users = swr(origin(15), { name: 'users', staleAfter: '30s', expireAfter: '1h' });
simulate(users, 300, popular(200));

const prices = swr(origin(25), { name: 'prices', staleAfter: '2s', expireAfter: '1m' });
simulate(prices, 150, popular(40));

// It has room for a small part of the catalogue.
const products = swr(origin(30), { name: 'products', staleAfter: '10s', expireAfter: '1h', maxEntries: 200 });
simulate(products, 600, popular(1200));

// It asks every second for what never changes.
const countries = swr(
  origin(40, (id) => ({ id })),
  { name: 'countries', staleAfter: '1s' },
);
simulate(countries, 80, popular(10));

// Its entries expire while they are in use.
const rates = swr(origin(400), { name: 'exchangeRates', expireAfter: '4s' });
simulate(rates, 60, popular(5));

// Its argument is the time, so no call is like another.
const search = swr(origin(80), { name: 'search', maxEntries: 100 });
simulate(search, 50, () => performance.now());

const shipping = swr(origin(120, quoteOrFail), { name: 'shippingQuotes', staleAfter: '2s', onError() {} });
simulate(shipping, 40, popular(20));

// The page has no login of its own, so this server listens on the loopback address alone.
const server = createServer(inspector.handle);
await once(server.listen(0, '127.0.0.1'), 'listening');
console.log(`Open http://127.0.0.1:${(server.address() as AddressInfo).port}/`);
console.log('Findings appear within half a minute. Ctrl+C ends the service.');
