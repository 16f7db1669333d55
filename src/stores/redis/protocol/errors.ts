import { messageOf } from '../../../options/checks.js';
import type { StoreContext } from '../context.js';

export const fullError = (): Error => new Error('swr-memo: Redis is full (OOM), so the value stays in this process');

/** `rules` are those of an ACL, such as `+time`. */
export function deniedError(rules: string, cause?: unknown): Error {
  return new Error(`swr-memo: the Redis user lacks a permission (NOPERM); its ACL needs ${rules}`, { cause });
}

/** Redis does not say which key or channel it has refused, and this does. Other errors pass as they are. */
export function explain(error: unknown, { client, prefix, channel }: StoreContext): unknown {
  const message = messageOf(error);
  if (!message.includes('NOPERM')) return error;
  const command = /'(\w+)' command/.exec(message)?.[1];
  if (command) return deniedError(`+${command}`, error);
  if (/^NOPERM[^;]* channel/i.test(message)) return deniedError(`the channel &${channel}*`, error);
  if (/^NOPERM[^;]* key/i.test(message)) return deniedError(`the keys ~${client.keyPrefix}${prefix}*`, error);
  return deniedError(/; (.*)/.exec(message)?.[1] ?? 'more', error);
}
