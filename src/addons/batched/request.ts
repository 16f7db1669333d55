import type { Key } from '../../api/options.js';
import { type Deferred, defer } from '../../core/host/promises.js';
import { isError, messageOf, refuse } from '../../core/options/checks.js';
import { contentKey, exactKey, orItself, textMatchError, textOf } from './ids.js';

export interface Matching {
  readonly by: ((value: unknown) => unknown) | undefined;
  readonly groupBy: ((value: unknown) => unknown) | undefined;
  /** The wrapper's `key` for an id, if it has that option. It finds an id that comes back in another spelling. */
  readonly keyOf: ((id: unknown) => unknown) | undefined;
  readonly warn: (cause: string, text: string) => void;
}

/** One id of a batch. */
interface Item {
  readonly id: unknown;
  /** The key of the first call that asked for it. */
  readonly callKey: Key | undefined;
  readonly waiters: Deferred<unknown>[];
  /** The results for it, in the order returned. */
  readonly values: unknown[];
  /** The same, with those that only the wrapper's `key` matches to it. */
  readonly valuesByKey: unknown[];
}

type Pair = [id: unknown, value: unknown];

const RESULT = 'the result of the batched function';

const tagOf = (value: unknown): string => Object.prototype.toString.call(value).slice(8, -1);

/** The ids of one batch, and the matching of its results to them. A result is never matched by luck. */
export class BatchRequest {
  /** What the function is given. It may change the array. */
  readonly ids: unknown[] = [];
  private readonly items = new Map<unknown, Item>();
  /** Finds an item by the very object that was asked for, even if the function has changed that object. */
  private readonly itemsByObject = new Map<unknown, Item>();
  private readonly itemsByWrapperKey = new Map<unknown, Item[]>();

  constructor(private readonly matching: Matching) {}

  ask(id: unknown, callKey: Key | undefined): Promise<unknown> {
    const key = exactKey(id);
    const item = this.items.get(key) ?? this.addItem(id, key, callKey);
    if (item.callKey !== callKey) {
      this.matching.warn(
        'impure',
        'two calls in one batch have equal ids and different keys, so they share one result; use the scope option of batched',
      );
    }
    const waiter = defer<unknown>();
    item.waiters.push(waiter);
    return waiter.promise;
  }

  answer(results: unknown): void {
    const items = [...this.items.values()];
    try {
      const answers = this.match(items, results);
      for (const [index, { waiters }] of items.entries()) {
        for (const waiter of waiters) (isError(answers[index]) ? waiter.reject : waiter.resolve)(answers[index]);
      }
    } catch (error) {
      this.fail(error);
    }
  }

  fail(error: unknown): void {
    for (const { waiters } of this.items.values()) for (const waiter of waiters) waiter.reject(error);
  }

  private addItem(id: unknown, key: unknown, callKey: Key | undefined): Item {
    const item: Item = { id, callKey, waiters: [], values: [], valuesByKey: [] };
    this.ids.push(id);
    this.items.set(key, item);
    if (typeof id === 'object') this.itemsByObject.set(id, item);
    if (this.matching.keyOf) {
      const wrapperKey = orItself(this.matching.keyOf, id);
      const owners = this.itemsByWrapperKey.get(wrapperKey) ?? [];
      owners.push(item);
      this.itemsByWrapperKey.set(wrapperKey, owners);
    }
    return item;
  }

  /** Returns each item's value, or its error. */
  private match(items: Item[], results: unknown): unknown[] {
    const { by, groupBy } = this.matching;
    if (groupBy && !Array.isArray(results)) return refuse(results, RESULT, 'an array, under groupBy');
    if (tagOf(results) === 'Map') return this.matchPairs(items, [...(results as Map<unknown, unknown>)]);
    if (!Array.isArray(results)) return refuse(results, RESULT, 'an array or a Map');
    if (by || groupBy) {
      const values = results.filter((value) => value !== undefined && value !== null && !isError(value));
      const pairs = values.map((value): Pair => [this.idOf(value), value]);
      // Nothing shows whose an error is here, so it goes to every id that has no result.
      return this.matchPairs(items, pairs, results.find(isError));
    }
    if (results.length !== items.length) {
      throw new TypeError(
        `swr-memo: ${RESULT} has length ${results.length} for ${items.length} ids; return one item for each id, or use the by or groupBy option`,
      );
    }
    if (items.some(({ id }, index) => !Object.is(id, this.ids[index]))) {
      throw new TypeError(
        'swr-memo: the batched function changed the order of its ids; copy them, or use the by option',
      );
    }
    return results;
  }

  private idOf(value: unknown): unknown {
    const option = this.matching.by ? 'by' : 'groupBy';
    let id: unknown;
    try {
      id = this.matching[option]?.(value);
    } catch (cause) {
      throw new TypeError(`swr-memo: the ${option} option failed: ${messageOf(cause)}`, { cause });
    }
    const isId = id !== undefined && typeof (id as Promise<unknown> | null)?.then !== 'function';
    return isId ? id : refuse(id, `the result of ${option}`, 'an id');
  }

  private matchPairs(items: Item[], pairs: Pair[], error?: unknown): unknown[] {
    const { by, groupBy, warn } = this.matching;
    const unasked = this.distribute(pairs);
    return items.map((item) => {
      const values = groupBy || !item.values.length ? item.valuesByKey : item.values;
      if (by && values.some((value, index) => index && contentKey(value) !== contentKey(values[0]))) {
        warn('several', 'a batch returned several results for one id, and only the first is used; use groupBy, not by');
      }
      if (values.length) return groupBy ? values : values[0];
      if (unasked.has(textOf(item.id))) return textMatchError(item.id, unasked.get(textOf(item.id)));
      if (unasked.size && !error) {
        warn(
          'unasked',
          'a batch has no result for one id, and one for an id that nobody asked for; if the two are spelled differently, give swr a key option that makes them equal',
        );
      }
      return error ?? (groupBy ? [] : undefined);
    });
  }

  /** Gives each result to its items. Returns the ids that nobody asked for, by their text. */
  private distribute(pairs: Pair[]): Map<unknown, unknown> {
    const { keyOf } = this.matching;
    const unasked = new Map<unknown, unknown>();
    for (const [id, value] of pairs) {
      const exact = this.itemsByObject.get(id) ?? this.items.get(exactKey(id));
      const owners = (keyOf && this.itemsByWrapperKey.get(orItself(keyOf, id))) || [];
      exact?.values.push(value);
      exact?.valuesByKey.push(value);
      for (const item of owners) if (item !== exact) item.valuesByKey.push(value);
      if (!exact && !owners.length) unasked.set(textOf(id), id);
    }
    return unasked;
  }
}
