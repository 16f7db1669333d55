import { isError } from '../../../core/options/checks.js';
import { cutShort } from '../format.js';

const LENGTH = 200;

/** Spells a value out piece by piece, so that the reader can stop early. It runs no getter and no `toJSON`. */
function* piecesOf(value: unknown): Generator<string> {
  if (typeof value === 'string') yield JSON.stringify(value.slice(0, LENGTH));
  else if (typeof value === 'function') yield '[function]';
  else if (typeof value !== 'object' || !value) yield String(value);
  else if (value instanceof Date) yield value.toJSON() ?? 'Invalid Date';
  else if (isError(value)) yield `${(value as Error).name}: ${(value as Error).message}`;
  else if (Array.isArray(value)) yield* listOf('[', value, piecesOf, ']');
  else if (value instanceof Map) yield* listOf('Map {', value, piecesOf, '}');
  else if (value instanceof Set) yield* listOf('Set {', value, piecesOf, '}');
  else if (ArrayBuffer.isView(value)) yield `[${value.byteLength} bytes]`;
  else yield* listOf('{', Object.keys(value), (name) => fieldOf(value, name), '}');
}

function* fieldOf(object: object, name: string): Generator<string> {
  const field = Object.getOwnPropertyDescriptor(object, name);
  yield `${name}: `;
  yield* field?.get ? ['[getter]'] : piecesOf(field?.value);
}

function* listOf<Item>(open: string, items: Iterable<Item>, spell: (item: Item) => Iterable<string>, close: string) {
  let separator = '';
  yield open;
  for (const item of items) {
    yield separator;
    yield* spell(item);
    separator = ', ';
  }
  yield close;
}

/** The start of a value as text, however large or cyclic it is. */
export function preview(value: unknown): string {
  let text = '';
  try {
    for (const piece of piecesOf(value)) {
      text += piece;
      if (text.length > LENGTH) break;
    }
  } catch {
    text += '[unreadable]';
  }
  return cutShort(text, LENGTH);
}
