import type { Key } from '../../../api/options.js';
import type { Change } from '../../../api/store.js';
import { keyToText, textToKey } from '../../key-text.js';

/** A message is its kind, a space, and this body as JSON. The script adds the kind. */
export interface MessageBody {
  name: string;
  /** The id of the link or namespace that has applied the change already, if any. */
  from: string | undefined;
  key?: Key | undefined;
  tags?: readonly string[] | undefined;
  /** The sender's number of partitions. The text leaves it out when it is 1. */
  partitions: number;
  /** The sender has loaded a value that it cannot serialize. */
  unshared?: true | undefined;
}

export interface Message extends MessageBody {
  /** It is `undefined` if the message only says that a lease has ended. */
  change: Change | undefined;
}

export function encodeBody({ name, from, key, tags, partitions, unshared }: MessageBody): string {
  const keyText = key === undefined ? key : keyToText(key);
  return JSON.stringify({
    name,
    from,
    tags,
    key: keyText,
    partitions: partitions > 1 ? partitions : undefined,
    unshared,
  });
}

function changeOf(type: string, key: Key | undefined, tags: unknown): Change | undefined {
  if (type === 'landed') return undefined;
  if (key !== undefined && (type === 'invalidate' || type === 'markStale' || type === 'fence')) return { type, key };
  if (type === 'invalidateTag' && Array.isArray(tags)) return { type, tags };
  if (type === 'version') return { type, version: '', first: false };
  // A later release may add kinds. Clearing is safe whatever they mean.
  return { type: 'clear' };
}

/** Returns `undefined` if the text is not one of our messages. */
export function decodeMessage(text: string): Message | undefined {
  try {
    const space = text.indexOf(' ');
    const { name, from, tags, partitions = 1, unshared, key: keyText } = JSON.parse(text.slice(space + 1));
    const key = keyText === undefined ? undefined : textToKey(keyText);
    return { name, from, key, partitions, unshared, change: changeOf(text.slice(0, space), key, tags) };
  } catch {
    return undefined;
  }
}
