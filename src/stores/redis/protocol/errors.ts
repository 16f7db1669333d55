import { messageOf } from '../../../core/options/checks.js';
import type { StoreContext } from '../context.js';
import type { Reply } from './operation.js';

/** How the versions of Redis say that an ACL has refused a command inside a script. */
const DENIED_IN_SCRIPT = /NOPERM|ACL failure|user executing the script/;

export const fullError = (): Error => new Error('swr-memo: Redis is full (OOM), so the value stays in this process');

export const scanError = (reason: string): Error =>
  new Error(`swr-memo: Redis refused SCAN, so cleared records use memory until they expire: ${reason}`);

/** `rules` are those of an ACL, such as `+time`. */
export function deniedError(rules: string, cause?: unknown): Error {
  return new Error(`swr-memo: the Redis user lacks a permission (NOPERM); its ACL needs ${rules}`, { cause });
}

/** Returns the error for a write or commit that Redis has carried out only in part. */
export function errorOf({ outcome, fields: [reason] }: Reply, { channel }: StoreContext): Error | undefined {
  if (outcome === 'full') return fullError();
  if (outcome !== 'unpublished') return undefined;
  if (DENIED_IN_SCRIPT.test(reason)) return deniedError(`+publish and the channel &${channel}*`, new Error(reason));
  return new Error(`swr-memo: Redis has the write, but refused to PUBLISH it to other processes: ${reason}`);
}

/** Turns a NOPERM error into one that names the missing ACL rule. Other errors are returned as they are. */
export function explain(error: unknown, { client, prefix, channel }: StoreContext): unknown {
  const message = messageOf(error);
  if (!message.includes('NOPERM')) return error;
  const command = /'(\w+)' command/.exec(message)?.[1];
  if (command) return deniedError(`+${command}`, error);
  if (/^NOPERM[^;]* channel/i.test(message)) return deniedError(`the channel &${channel}*`, error);
  if (/^NOPERM[^;]* key/i.test(message)) return deniedError(`the keys ~${client.keyPrefix}${prefix}*`, error);
  return deniedError(/; (.*)/.exec(message)?.[1] ?? 'more', error);
}
