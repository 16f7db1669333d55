import type { StoreContext } from '../context.js';
import type { Partition } from '../partition/partition.js';
import { errorOf } from '../protocol/errors.js';
import { partitionOf } from '../protocol/layout.js';
import { MAX_WEIGHT, type Operation } from '../protocol/operation.js';

async function sendTo(partition: Partition, write: Operation, context: StoreContext): Promise<string | undefined> {
  const reply = await partition.send(write);
  const error = errorOf(reply, context);
  if (error) throw error;
  return reply.outcome;
}

/**
 * Writes to every partition, and publishes one message afterwards. A process that received the message sooner could
 * read an old record again, from a partition that the write has yet to reach.
 */
async function sendToAll(partitions: Partition[], write: Operation, context: StoreContext): Promise<void> {
  const results = await Promise.allSettled(partitions.map((one) => sendTo(one, { ...write, silent: true }, context)));
  const changed = partitions[results.findIndex((one) => one.status === 'fulfilled' && one.value !== 'unchanged')];
  if (changed) {
    await sendTo(changed, { ...write, type: 'publish', kind: write.type }, context).catch((error) => {
      if (changed.isDown) changed.retryLater(write);
      throw error;
    });
  }
  for (const result of results) if (result.status === 'rejected') throw result.reason;
}

/** Sends a write to the partitions that it affects. The write is in their queues by the time this returns. */
export function sendWrite(partitions: Partition[], write: Operation, context: StoreContext): Promise<unknown> {
  const { key, tags = [] } = write;
  if (tags.length > MAX_WEIGHT) {
    const parts = Array.from({ length: Math.ceil(tags.length / MAX_WEIGHT) }, (_, index) =>
      tags.slice(index * MAX_WEIGHT, (index + 1) * MAX_WEIGHT),
    );
    return Promise.all(parts.map((part) => sendWrite(partitions, { ...write, tags: part }, context)));
  }
  if (key === undefined && partitions.length > 1) return sendToAll(partitions, write, context);
  return sendTo(partitions[partitionOf(key ?? 0, partitions.length)], write, context);
}
