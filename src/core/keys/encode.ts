import type { Key } from '../../api/options.js';
import { ARRAY, HOLE, IDENTITY, type Kind, REGISTERED_SYMBOL } from './kinds.js';
import { sha256 } from './sha256.js';
import { MAX_KEY_LENGTH, refuseArguments, Snapshot, TOO_LARGE } from './snapshot.js';

// An encoded key starts with OPAQUE. A string that is its own key never does, so the two cannot collide. Every encoded
// value marks its own end, so different arguments cannot give the same text. Stores find their records by this text, so
// it is part of their formats and must not change.
const OPAQUE = '\0';
/** V8 hashes a longer string by its length alone. A Map of such strings would be as slow as a list. */
const MAX_HASHED_LENGTH = 16_383;

/** A primitive, or an array that holds the encoded text of any other value. */
type Item = unknown | [text: string];

function encodeItem(item: Item): string {
  if (typeof item === 'string') return `${item.length}"${item}`;
  if (Array.isArray(item)) return item[0];
  if (typeof item === 'boolean') return item ? 't' : 'f';
  if (typeof item === 'bigint') return `${item}n`;
  return Object.is(item, -0) ? '-0,' : `${item},`;
}

function encodeItems(items: Item[]): string {
  let text = '';
  for (const item of items) text += encodeItem(item);
  return text;
}

/** Names come first, and then symbols, each in the order of their text. */
function encodeProperties(items: Item[]): string {
  const positions: number[] = [];
  for (let position = 0; position < items.length; position += 2) positions.push(position);
  positions.sort((a, b) => {
    const [first, second] = [items[a] as string, items[b] as string];
    if (typeof first !== typeof second) return typeof first === 'string' ? -1 : 1;
    return first < second ? -1 : 1;
  });
  let text = '';
  for (const position of positions) text += encodeItem(items[position]) + encodeItem(items[position + 1]);
  return `{${text}}`;
}

function encodeBranch(kind: Kind, items: Item[]): string {
  const { type } = kind;
  if (type === 'Object') return encodeProperties(items);
  if (type === 'Date') return `Date(${items[0]})`;
  if (kind === ARRAY) return `[${encodeItems(items)}]`;
  const isMark = kind === IDENTITY || kind === REGISTERED_SYMBOL || kind === HOLE;
  return isMark ? type + encodeItems(items) : `${type}(${encodeItems(items)})`;
}

/** Whether the value is used as its own key when it is the only argument. */
export function isOrdinary(value: unknown): value is Key {
  if (typeof value === 'string') return value.length <= MAX_HASHED_LENGTH && value.charCodeAt(0) !== 0;
  return typeof value === 'number' && !Number.isNaN(value) && !Object.is(value, -0);
}

/**
 * Two argument lists get the same key exactly when they are equal under the documented rules.
 * A `portable` key means the same in another process.
 */
export function encode(snapshot: Snapshot, portable: boolean): Key {
  const { tokens } = snapshot;
  if (tokens.length === 1 && isOrdinary(tokens[0])) return tokens[0];
  if (portable && tokens.includes(IDENTITY)) {
    refuseArguments('hold something compared by identity, which a store cannot share');
  }
  const items = snapshot.fold((kind, children) => [encodeBranch(kind, children)]);
  const text = OPAQUE + encodeItems(items);
  if (text.length > MAX_KEY_LENGTH + 1) refuseArguments(TOO_LARGE);
  return text.length > MAX_HASHED_LENGTH ? `${OPAQUE}=${sha256(text)}` : text;
}

export const keyOf = (args: readonly unknown[], portable: boolean): Key => encode(new Snapshot(args), portable);
