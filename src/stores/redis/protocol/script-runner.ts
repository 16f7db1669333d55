import { createHash } from 'node:crypto';
import type { StoreContext } from '../context.js';
import { idOf, tagsToText } from './layout.js';
import { encodeBody } from './messages.js';
import { isWrite, type Operation, type Reply } from './operation.js';
import { encodeRecord } from './records.js';
import { SCRIPT } from './script/index.js';
import { READ } from './script/read.js';

const withSha = (text: string) => ({ text, sha: createHash('sha1').update(text).digest('hex') });
const MAIN_SCRIPT = withSha(SCRIPT);
const READ_SCRIPT = withSha(READ);
/** The short script answers with one string: Redis's time, the record's id and details, and then its value. */
const READ_HEAD = /^(\d+)\|(\d+)\|([^|]*)\|([^|]*)\|/;

/** A client can be configured to return numbers as text, and text as bytes. */
const toNumber = (part: unknown): number => Number(`${part}`);

/** Who sends a run, and where it stands in that sender's order. */
export interface Header {
  readonly writer: string;
  /** The number of this run, if it holds writes. */
  readonly number: number | undefined;
  /** The number of the last acknowledged run, for as long as a failover could lose it. */
  readonly expected: number | undefined;
  /** The token of the name's current set of partitions. */
  readonly layout: string | undefined;
}

export type Result =
  /** Redis has lost the sender's runs after `lastRun`, and refused this one. `age` is the age of the name's data. */
  | { readonly replies?: undefined; readonly lastRun: number; readonly age: number }
  | { readonly replies: Reply[]; readonly hasVoidRecords: boolean };

function readReply(text: string, sentAt: number): Reply {
  const [head, seconds, microseconds, id, details] = READ_HEAD.exec(text) as string[];
  const fields = [id, details, text.slice(head.length)];
  return { outcome: 'record', fields, clockShift: sentAt - +seconds * 1000 - Math.floor(+microseconds / 1000) - 1 };
}

/** Runs the script on the keys of one partition. */
export class ScriptRunner {
  /** Redis's clock is at least this far ahead of ours. */
  private clockOffset: number | undefined;
  /** While lone misses find records, the next one tries the short script first. */
  private findsRecords = false;

  constructor(
    private readonly context: StoreContext,
    private readonly name: string,
    private readonly base: string,
    /** Called for an answer that does not end the run. It shows that Redis is not silent. */
    private readonly onProgress: () => void,
  ) {}

  async run(header: Header, operations: Operation[]): Promise<Result> {
    const [{ type, reason, rejected, id }] = operations;
    if (this.context.client.isOffline()) throw new Error('swr-memo: the Redis client is not connected');
    const isLoneMiss = operations.length === 1 && type === 'claim' && reason === 'miss' && !rejected;
    if (isLoneMiss && this.findsRecords && !header.expected) {
      const sentAt = Date.now();
      const found = await this.evaluate(READ_SCRIPT, [`${this.base}meta`, `${this.base}record:${id}`], []);
      if (found) return { replies: [readReply(`${found}`, sentAt)], hasVoidRecords: false };
      this.onProgress();
    }
    const result = await this.runMain(header, operations);
    if (isLoneMiss) this.findsRecords = result.replies?.[0].outcome === 'record';
    return result;
  }

  private evaluate({ text, sha }: typeof MAIN_SCRIPT, keys: string[], args: string[]): Promise<unknown> {
    const { client } = this.context;
    return client.evaluate('evalsha', sha, keys, args).catch((error) => {
      if (!`${error}`.includes('NOSCRIPT')) throw error;
      this.onProgress();
      return client.evaluate('eval', text, keys, args);
    });
  }

  private async runMain(header: Header, operations: Operation[]): Promise<Result> {
    const { channel, lease } = this.context;
    const sentAt = Date.now();
    const keys = [`${this.base}meta`, `${this.base}tags`];
    const args = [''];
    args[0] = JSON.stringify({
      ...header,
      channel,
      lease,
      sentAt: sentAt + (this.clockOffset ?? this.context.clockOffset ?? 0),
      checksPermissions: operations.some(({ type }) => type === 'handshake') || undefined,
      operations: operations.map((operation) => this.encode(operation, keys, args, sentAt)),
    });

    const [time, state, ...rest] = (await this.evaluate(MAIN_SCRIPT, keys, args)) as unknown[];
    const now = toNumber(time);
    // A reply that is read late understates the offset. So the known one stays, unless the reply disproves it.
    const known = this.clockOffset !== undefined && sentAt + this.clockOffset < now ? this.clockOffset : -Infinity;
    this.clockOffset = Math.max(now - Date.now() - 1, known);
    this.context.clockOffset = this.clockOffset;
    if (`${state}` === 'lostWrites') return { lastRun: toNumber(rest[0]), age: toNumber(rest[1]) };
    const replies = (rest as unknown[][]).map((parts) => {
      const [outcome, ...fields] = parts.map(String);
      return { outcome, fields, clockShift: sentAt - now - 1 };
    });
    return { replies, hasVoidRecords: `${state}` === 'scanning' };
  }

  /** Adds the operation's keys and value to those of the run, and returns a request that has their indexes. */
  private encode(operation: Operation, keys: string[], args: string[], now: number): object {
    const { type, key, tags, first, packed, unshared } = operation;
    const id = operation.id ?? (key === undefined ? undefined : idOf(key));
    const write = isWrite(operation) || undefined;
    const publishes = !operation.silent && (write || type === 'commit' || type === 'release' || type === 'publish');
    const { partitions } = this.context;
    return {
      type,
      write,
      keys: id && keys.push(`${this.base}record:${id}`, `${this.base}lease:${id}`) - 1,
      token: operation.token,
      reason: operation.reason,
      seen: operation.seen,
      rejected: operation.rejected,
      forced: operation.isForced || undefined,
      version: operation.version,
      kind: operation.kind,
      first,
      partitions: type === 'register' ? `${partitions}` : undefined,
      tags: tags && tagsToText(tags),
      record: packed && encodeRecord(packed.record, now),
      value: packed && args.push(packed.text),
      message: publishes
        ? encodeBody({ name: this.name, from: first ? undefined : operation.from, key, tags, partitions, unshared })
        : undefined,
    };
  }
}
