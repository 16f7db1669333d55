import { parse, stringify } from 'devalue';
import type { Report, StoreRecord } from '../api/store.js';
import { kindOf } from '../keys/kinds.js';
import { messageOf } from '../options/checks.js';

/** Turns values into text and back. The global `JSON` is a serializer. */
export interface Serializer {
  /** Throws for a value that would not come back the same. */
  stringify(value: unknown): string;
  /** Throws for text that it does not accept. The record is then a miss. */
  parse(text: string): unknown;
}

/** devalue refuses class instances, but would turn a subclass of `Map`, `Array` and the like into its base. */
function refuseSubclass(value: unknown): void {
  if (typeof value !== 'object' || !value) return;
  const builtIn = Object.prototype.toString.call(value).slice(8, -1).replace('Temporal.', '');
  const type = Object.getPrototypeOf(value)?.constructor;
  if (builtIn !== 'Object' && type?.name !== builtIn && kindOf(value).type !== 'Date') {
    throw new TypeError(`Cannot stringify an instance of ${type?.name}`);
  }
}

/** Where the runtime has no `Buffer`, its bytes come back as a `Uint8Array`. */
const fromBase64 = (text: string): Uint8Array =>
  globalThis.Buffer?.from(text, 'base64') ?? Uint8Array.from(atob(text), (character) => character.charCodeAt(0));

const revivers = { Buffer: ([base64]: string[]) => fromBase64(base64) };

export const defaultSerializer: Serializer = {
  stringify: (value) =>
    stringify(value, {
      Buffer: (item) => (globalThis.Buffer?.isBuffer(item) ? [item.toString('base64')] : refuseSubclass(item)),
    }),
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
