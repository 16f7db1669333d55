import type { Kind } from './kinds.js';

// `fromContents` reverses `contentsOf`. The result of `contentsOf` is part of the key, and so of the stores' formats.

const PAIRS = /^(Map|Headers)$/;
const TEXT = /^(RegExp|URL)/;

export function toPairs(items: unknown[]): [PropertyKey, unknown][] {
  const pairs: [PropertyKey, unknown][] = [];
  for (let index = 0; index < items.length; index += 2) pairs.push([items[index] as PropertyKey, items[index + 1]]);
  return pairs;
}

/**
 * The contents by which a built-in is compared. Bytes become one string, which is cut off once it is longer than
 * `room`.
 */
export function contentsOf(value: object, { type }: Kind, room: number): unknown[] {
  if (type === 'Date') return [+value];
  if (type === 'Set') return [...(value as Set<unknown>)];
  if (PAIRS.test(type)) return [...(value as Map<unknown, unknown>)].flat();
  if (TEXT.test(type)) return [`${value}`];
  const { buffer = value, byteOffset, byteLength } = value as Uint8Array;
  const bytes = new Uint8Array(buffer as ArrayBuffer, byteOffset, byteLength);
  let text = '';
  for (let start = 0; start < bytes.length && start <= room; start += 4096) {
    text += Reflect.apply(String.fromCharCode, undefined, bytes.subarray(start, start + 4096));
  }
  return [text];
}

export function fromContents(contents: unknown[], { type, prototype }: Kind): object {
  const Maker = prototype?.constructor as { new (...args: unknown[]): object; from(buffer: unknown): object };
  const text = contents[0] as string;
  if (type === 'Set') return new Maker(contents);
  if (PAIRS.test(type)) return new Maker(toPairs(contents));
  if (type === 'RegExp') return new Maker(text.slice(1, text.lastIndexOf('/')), text.slice(text.lastIndexOf('/') + 1));
  if (type === 'Date' || TEXT.test(type)) return new Maker(text);
  const { buffer } = Uint8Array.from(text, (character) => character.charCodeAt(0));
  if (type === 'ArrayBuffer') return buffer;
  return type === 'Buffer' ? Maker.from(buffer) : new Maker(buffer);
}
