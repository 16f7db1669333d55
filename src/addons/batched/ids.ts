import { byContent } from '../../core/keys/by-content.js';
import { keyOf } from '../../core/keys/encode.js';

/** Returns what `read` makes of the id, or the id itself if `read` throws. */
export function orItself(read: (id: unknown) => unknown, id: unknown): unknown {
  try {
    return read(id);
  } catch {
    return id;
  }
}

/** Is the same for two values exactly when they are equal under the rules for keys. */
export const exactKey = (id: unknown): unknown => orItself((given) => keyOf([given], false), id);

/** The same, but instances are compared by content too. */
export const contentKey = (value: unknown): unknown => exactKey(orItself(byContent, value));

/** The id as text, or the id itself if it has no text of its own. */
export const textOf = (id: unknown): unknown =>
  orItself((given) => (`${given}`.startsWith('[object ') ? given : `${given}`), id);

const typeOf = (id: unknown): string => (typeof id === 'object' ? (id?.constructor?.name ?? 'object') : typeof id);

/** The error for an id whose result came back under another id with the same text. */
export function textMatchError(asked: unknown, found: unknown): TypeError {
  const [wanted, got] = [asked, found].map((id) => `the ${typeOf(id)} ${String(textOf(id))}`);
  const problem =
    wanted === got && typeof asked === 'object'
      ? 'another instance of it, and instances are compared by identity; give swr the option key: byContent'
      : `${got}, which matches only as text; convert one of them`;
  return new TypeError(`swr-memo: a batch asked for ${wanted} and got ${problem}`);
}
