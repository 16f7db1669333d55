import { type Deferred, defer } from '../../host/promises.js';
import { keyOf } from '../../keys/encode.js';
import { messageOf, refuse } from '../../options/checks.js';

export interface Matching {
  readonly by: ((value: unknown) => unknown) | undefined;
  /** The wrapper's own key of an id. Under `key: byContent`, it finds an id that comes back as a new instance. */
  readonly keyOf: ((id: unknown) => unknown) | undefined;
}

interface Question {
  readonly id: unknown;
  readonly key: unknown;
  readonly wrapperKey: unknown;
  readonly waiters: Deferred<unknown>[];
}

const RESULT = 'the result of the batched function';

const tagOf = (value: unknown): string => Object.prototype.toString.call(value).slice(8, -1);
const isError = (value: unknown): boolean => value instanceof Error || tagOf(value) === 'Error';

/** An id that makes no key stands for itself. */
function orItself(read: ((id: unknown) => unknown) | undefined, id: unknown): unknown {
  try {
    return read ? read(id) : id;
  } catch {
    return id;
  }
}

const exactKey = (id: unknown): unknown => orItself((given) => keyOf([given], false), id);

function textOf(id: unknown): unknown {
  return orItself((given) => (`${given}`.startsWith('[object ') ? given : `${given}`), id);
}

function describe(id: unknown): string {
  return `the ${typeof id === 'object' ? id?.constructor?.name : typeof id} ${textOf(id)}`;
}

/** The ids of one batch, and the matching of its results to them. Nothing here is matched by luck. */
export class BatchRequest {
  /** What the function is given. It may change the array. */
  readonly ids: unknown[] = [];
  private readonly byKey = new Map<unknown, Question>();

  constructor(private readonly matching: Matching) {}

  ask(id: unknown): Promise<unknown> {
    const key = exactKey(id);
    if (!this.byKey.has(key)) {
      this.byKey.set(key, { id, key, wrapperKey: orItself(this.matching.keyOf, id), waiters: [] });
      this.ids.push(id);
    }
    const waiter = defer<unknown>();
    this.byKey.get(key)?.waiters.push(waiter);
    return waiter.promise;
  }

  answer(results: unknown): void {
    const questions = [...this.byKey.values()];
    try {
      const answers = this.match(questions, results);
      for (const [index, { waiters }] of questions.entries()) {
        for (const waiter of waiters) (isError(answers[index]) ? waiter.reject : waiter.resolve)(answers[index]);
      }
    } catch (error) {
      this.fail(error);
    }
  }

  fail(error: unknown): void {
    for (const { waiters } of this.byKey.values()) for (const waiter of waiters) waiter.reject(error);
  }

  private match(questions: Question[], results: unknown): unknown[] {
    if (tagOf(results) === 'Map') return this.matchPairs(questions, [...(results as Map<unknown, unknown>)]);
    if (!Array.isArray(results)) return refuse(results, RESULT, 'an array or a Map');
    if (this.matching.by) {
      const values = results.filter((value) => value !== undefined && value !== null && !isError(value));
      // Here an error has no place to show whose it is, so it is that of every id that has no result.
      const pairs = values.map((value): [unknown, unknown] => [this.idOf(value), value]);
      return this.matchPairs(questions, pairs, results.find(isError));
    }
    if (results.length !== questions.length) {
      throw new TypeError(
        `swr-memo: ${RESULT} has length ${results.length} for ${questions.length} ids; return one item for each id, or use the by option`,
      );
    }
    if (questions.some(({ id }, index) => !Object.is(id, this.ids[index]))) {
      throw new TypeError(
        'swr-memo: the batched function changed the order of its ids; copy them, or use the by option',
      );
    }
    return results;
  }

  private idOf(value: unknown): unknown {
    let id: unknown;
    try {
      id = this.matching.by?.(value);
    } catch (cause) {
      throw new TypeError(`swr-memo: the by option failed: ${messageOf(cause)}`, { cause });
    }
    const isId = id !== undefined && typeof (id as Promise<unknown> | null)?.then !== 'function';
    return isId ? id : refuse(id, 'the result of by', 'an id');
  }

  private matchPairs(questions: Question[], pairs: [id: unknown, value: unknown][], otherwise?: unknown): unknown[] {
    const asked = new Map<unknown, unknown>();
    const byWrapperKey = new Map<unknown, unknown>();
    const byText = new Map<unknown, unknown>();
    // Backwards, so that the first result for an id counts.
    for (const [id, value] of pairs.reverse()) {
      const key = exactKey(id);
      if (this.byKey.has(key)) asked.set(key, value);
      else {
        byWrapperKey.set(orItself(this.matching.keyOf, id), value);
        byText.set(textOf(id), id);
      }
    }
    return questions.map(({ id, key, wrapperKey }) => {
      if (asked.has(key)) return asked.get(key);
      if (byWrapperKey.has(wrapperKey)) return byWrapperKey.get(wrapperKey);
      if (!byText.has(textOf(id))) return otherwise;
      const found = describe(byText.get(textOf(id)));
      return new TypeError(
        `swr-memo: a batch asked for ${describe(id)} and got ${found}, which matches only as text; convert one of them`,
      );
    });
  }
}
