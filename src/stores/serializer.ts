import { DevalueError, parse, stringify } from 'devalue';
import type { Report, StoreRecord } from '../api/store.js';
import { kindOf } from '../core/keys/kinds.js';
import { messageOf } from '../core/options/checks.js';

/** Turns values into text and back. The global `JSON` is a serializer. */
export interface Serializer {
  /** Throws for a value that would not come back the same. */
  stringify(value: unknown): string;
  /** Throws for text that it does not accept. The record is then a miss. */
  parse(text: string): unknown;
}

const tagOf = (value: object): string => Object.prototype.toString.call(value).slice(8, -1);
const constructorNameOf = (value: object): string | undefined => Object.getPrototypeOf(value)?.constructor?.name;

/** devalue refuses class instances, but would turn a subclass of `Map`, `Array` and the like into its base. */
function wouldLoseClass(value: unknown): value is object {
  if (typeof value !== 'object' || !value) return false;
  const builtIn = tagOf(value).replace('Temporal.', '');
  return builtIn !== 'Object' && constructorNameOf(value) !== builtIn && kindOf(value).type !== 'Date';
}

/** Stands in for such a value. devalue refuses it as it does any instance, and its error has the path to the field. */
class Refused {
  constructor(readonly value: object) {}
}

/** A library's own tag, such as `Decimal`, is better than its constructor's name, which is often minified. */
function classNameOf(value: object): string | undefined {
  const tag = tagOf(value);
  return tag in globalThis ? constructorNameOf(value) : tag;
}

function describe({ value, message }: DevalueError): string {
  const refused: unknown = value instanceof Refused ? value.value : value;
  if (typeof refused !== 'object' || !refused) return `is a ${typeof refused}`;
  if (kindOf(refused).type === 'Object') return `is an object that devalue refuses (${message})`;
  return `is an instance of ${classNameOf(refused) || 'a class'}`;
}

function explain(error: unknown): unknown {
  if (!(error instanceof DevalueError)) return error;
  const cure = 'return plain data there, or give the store a serializer that supports it';
  return new TypeError(`value${error.path} ${describe(error)}; ${cure}`, { cause: error });
}

/** Where the runtime has no `Buffer`, its bytes come back as a `Uint8Array`. */
const fromBase64 = (text: string): Uint8Array =>
  globalThis.Buffer?.from(text, 'base64') ?? Uint8Array.from(atob(text), (character) => character.charCodeAt(0));

const revivers = { Buffer: ([base64]: string[]) => fromBase64(base64) };

const reducers = {
  Buffer(item: unknown) {
    if (globalThis.Buffer?.isBuffer(item)) return [item.toString('base64')];
    return wouldLoseClass(item) && new Refused(item);
  },
};

export const defaultSerializer: Serializer = {
  stringify(value) {
    try {
      return stringify(value, reducers);
    } catch (error) {
      throw explain(error);
    }
  },
  parse: (text) => parse(text, revivers),
};

export interface PackedRecord {
  readonly record: StoreRecord;
  readonly text: string;
}

/** Serializes the record's value. If that fails, it reports why and returns `undefined`. */
export function pack(
  serializer: Serializer,
  record: StoreRecord | undefined,
  report: Report,
): PackedRecord | undefined {
  if (!record) return undefined;
  try {
    const text = serializer.stringify(record.result);
    if (typeof text !== 'string') throw new TypeError('the serializer gave no string');
    return { record, text };
  } catch (cause) {
    report(new TypeError(`swr-memo: the value stays in this process: ${messageOf(cause)}`, { cause }));
    return undefined;
  }
}
