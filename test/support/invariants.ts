// Checks the private structures of a wrapper. Call `checkInvariants(wrapper)` between any two steps of a test, and it
// throws if one of them is inconsistent. The wrapper has to come from the same copy of `src` as this file imports.

import { Cache } from '../../src/cache.js';
import { MAIN, PROBATION } from '../../src/core/entries/eviction/queues.js';
import { FIRST_SLOT } from '../../src/core/entries/slot.js';
import { oneByOne } from '../../src/core/scheduling/refresh-queue.js';

function check(holds, what) {
  if (!holds) throw new Error(`broken invariant: ${what}`);
}

/** A wrapper does not show its cache, but its helpers call the cache's methods. */
function cacheOf(wrapper) {
  const { stats } = Cache.prototype;
  Cache.prototype.stats = function self() {
    return this;
  };
  try {
    const cache = wrapper.stats();
    check(cache instanceof Cache, 'the wrapper comes from another copy of the source');
    return cache;
  } finally {
    Cache.prototype.stats = stats;
  }
}

/** Returns the slots that hold an entry. */
function checkTable(table, { maxEntries, maxSize = Infinity }) {
  const slots = new Set();
  let [weight, expirable] = [0, 0];
  for (const key of table.keys()) {
    const slot = table.find(key);
    check(slot >= FIRST_SLOT && table.keyOf(slot) === key, "a key's slot holds that key");
    slots.add(slot);
    weight += table.weightOf(slot);
    if (table.timesOf(slot).expiresAt < Infinity) expirable++;
  }
  check(slots.size === table.size && table.size <= maxEntries, 'the size is the number of entries, and in bounds');
  check(Math.abs(weight - table.totalWeight) < 1e-6, 'the total weight is the sum of the weights');
  check(weight <= maxSize + 1e-6, 'the weight is in bounds');
  check(expirable === table.expirable, 'the count of entries with an expiry is right');

  let free = 0;
  for (let slot = table.firstFree; slot; slot = table.resultOf(slot)) {
    check(table.keyOf(slot) === undefined && ++free < table.firstUnused, 'the free list holds free slots, and ends');
  }
  check(FIRST_SLOT + free + slots.size === table.firstUnused, 'every slot is free or holds an entry');
  return slots;
}

function checkQueues(queues, slots) {
  const unseen = new Set(slots);
  for (const queue of [PROBATION, MAIN]) {
    let [length, previous] = [0, queue];
    for (let slot = queues.after(queue); slot !== queue; slot = queues.after(slot)) {
      check(unseen.delete(slot), 'a queue holds only entries, and each is in one place');
      check(queues.queueOf(slot) === queue, 'an entry knows its queue');
      check(queues.previous[slot] === previous, "a queue's links agree in both directions");
      previous = slot;
      length++;
    }
    check(queues.previous[queue] === previous, "a queue's head knows its last entry");
    check(queues.lengths[queue] === length, "a queue's count is the length of its list");
  }
  check(!unseen.size, 'every entry is in a queue');
}

/** What each listener of the table keeps beside the entries. A new listener has to be added here. */
const LISTENERS = {
  Sweeper(sweeper, table) {
    const isOff = sweeper.settings.gcInterval === Infinity;
    check(!table.expirable || isOff || sweeper.dueAt < Infinity, 'a sweep is planned while anything can expire');
    return [];
  },
  TagIndex({ tagsByKey, keysByTag, errors }, table) {
    for (const key of table.keys()) check(errors.has(key) === table.isError(table.find(key)), 'each error is listed');
    for (const [key, tags] of tagsByKey) {
      for (const tag of tags) check(keysByTag.get(tag)?.has(key), "an entry's tags lead back to it");
    }
    for (const [tag, keys] of keysByTag) {
      check(keys.size, 'no tag is kept without an entry');
      for (const key of keys) check(tagsByKey.get(key)?.includes(tag), "a tag's entries carry it");
    }
    return [...tagsByKey.keys(), ...errors];
  },
  KeyMemo({ records = new Map(), hashes = new Map() }, table) {
    check(records.size === hashes.size, 'each remembered key has one record');
    for (const [key, hash] of hashes) check(records.get(hash)?.slot === table.find(key), 'a remembered slot is right');
    return hashes.keys();
  },
  Removals({ held, usages }, table) {
    const entries = new Map();
    for (const value of held.values()) if (Object(value) === value) entries.set(value, (entries.get(value) ?? 0) + 1);
    for (const [value, count] of entries) {
      const { holders, isReported } = usages.get(value);
      check(holders >= count && !isReported, 'a held object counts its entries, and is not reported');
    }
    for (const key of table.keys()) check(held.has(key) !== table.isError(table.find(key)), 'each value is tracked');
    return held.keys();
  },
  RefreshQueue({ waiting = new Map(), line, grouping }) {
    if (!line) return waiting.keys();
    const places = grouping === oneByOne ? line.jobs.size + line.limit.activeCount : Infinity;
    check(places >= waiting.size, 'a queued refresh is in the line, or has just got its slot');
    check(line.jobs.size <= waiting.size, 'no empty group waits');
    check(
      line.limit.activeCount + line.limit.pendingCount >= line.jobs.size,
      'a slot is requested for each waiting group',
    );
    return waiting.keys();
  },
  Recovery: ({ streaks }) => streaks?.keys() ?? [],
  EntryResults: ({ byKey }) => byKey.keys(),
  Cooldown: ({ endedAt }) => endedAt.keys(),
  LatestCalls({ calls }, table) {
    check(calls.size === table.size, 'each entry has a call to renew it with');
    return calls.keys();
  },
  KeepWarm({ due: { heap, plans }, warmedAt, heldBack, missing }, table) {
    check(missing.size <= 100, 'few keys are remembered without a value');
    for (const key of missing.keys()) check(!table.findValue(key), 'a key that is remembered has no value');
    check(heap.length === plans.size, 'each planned key is in the heap');
    for (const [index, plan] of heap.entries()) {
      check(plan.index === index && (!index || heap[(index - 1) >> 1].dueAt <= plan.dueAt), 'the heap is in order');
    }
    return [...plans.keys(), ...warmedAt.keys(), ...heldBack];
  },
};

function checkFlights({ byKey = new Map(), superseded, refreshes = [], updates, count }, attempts) {
  for (const key of superseded.keys()) {
    for (const flight of superseded.get(key)) check(flight.standing === 'superseded', 'a superseded flight says so');
  }
  for (const key of updates.keys()) {
    for (const flight of updates.get(key)) check(!flight.ended, 'no ended update is kept');
  }
  for (const [key, flight] of byKey) {
    check(flight.key === key && flight.standing === 'current', "a key's flight is current");
  }
  for (const flight of refreshes) check(!flight.ended, 'no ended refresh is kept');
  check(byKey.size <= count && attempts.waiting >= 0 && attempts.waiting <= count, 'the counts of loads are in range');
}

export function checkInvariants(wrapper) {
  const { settings, table, flights, attempts, recovery } = cacheOf(wrapper).core;
  const slots = checkTable(table, settings);
  // The queues are made at the first eviction.
  if (table.eviction.order) checkQueues(table.eviction.order.queues, slots);
  checkFlights(flights, attempts);
  for (const listener of new Set([...table.storeListeners, ...table.removeListeners])) {
    // A bundler may put an underscore before a class's name.
    const name = listener.constructor.name.replace(/^_/, '');
    check(name in LISTENERS, `${name} is known to this check`);
    // These three also serve the keys that stay warm without a value.
    const missing = /Recovery|KeepWarm|RefreshQueue/.test(name) ? recovery.warmer?.missing : undefined;
    for (const key of LISTENERS[name](listener, table)) {
      check(table.find(key) || missing?.has(key), `${name} keeps nothing without an entry`);
    }
  }
}
