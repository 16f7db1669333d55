import type { Key } from '../../../api/options.js';
import { FIRST_SLOT, type Slot, withRoom } from '../slot.js';
import { type Ghost, Ghosts } from './ghosts.js';
import { LruScore } from './lru-score.js';
import { MAIN, PROBATION, Queues } from './queues.js';

const MAIN_SHARE = 7 / 8;
const MAX_USES = 3;
const NO_USES = new Uint8Array();

interface Entries {
  isUsed(slot: Slot): boolean;
  keyOf(slot: Slot): Key;
  isExpired(slot: Slot): boolean;
}

/** The order of the entries, and how well it is doing. */
interface Order {
  readonly queues: Queues;
  readonly score: LruScore;
}

/**
 * Chooses which entry leaves a full cache. The policy is S3-FIFO (Yang et al., SOSP 2023), with a fallback to LRU.
 *
 * S3-FIFO rests on one observation: most keys are used only once. So it keeps two queues.
 *
 * - A new entry joins the probation queue, which holds about an eighth of the entries. If the entry reaches the front
 *   without a hit, it is evicted. A scan therefore passes through probation and disturbs nothing else.
 * - An entry that had a hit on probation moves to the main queue. There each hit buys it one more trip through the
 *   queue, up to three. It is evicted when it reaches the front with no trip left.
 * - An entry that is evicted from probation leaves a ghost. If its key comes back while the ghost lasts, probation
 *   was too short for it, and it goes straight to the main queue.
 *
 * A hit only raises a counter. Entries move when room is needed, in `victim`. Many caches never fill up, so the queues
 * are made at the first eviction. All entries then start on probation, and keep the hits that they have had.
 *
 * S3-FIFO loses to LRU on traffic where only recency predicts the next use. `LruScore` watches for that. While it
 * prefers LRU, the main queue drains into probation, and each hit moves its entry to the end of probation. That one
 * queue is then an LRU list.
 */
export class S3Fifo {
  /** How many hits each slot has to its credit, up to `MAX_USES`. */
  private uses = NO_USES;
  private order: Order | undefined = undefined;
  private ghosts: Ghosts | undefined = undefined;

  /** Makes room for slots below `capacity`. */
  grow(capacity: number): void {
    this.uses = withRoom(this.uses, capacity);
    this.order?.queues.grow(capacity);
    this.order?.score.grow(capacity);
  }

  add(slot: Slot, key: Key): void {
    this.uses[slot] = 0;
    if (!this.order) return;
    const { queues, score } = this.order;
    const ghost = this.ghosts?.take(key);
    score.missed(ghost?.usedAt, queues.size + 1);
    score.added(slot);
    queues.append(slot, ghost?.skipsProbation && !score.prefersLru ? MAIN : PROBATION);
  }

  touch(slot: Slot): void {
    const { uses, order } = this;
    order?.score.hit(slot, order.queues.size);
    if (order?.score.prefersLru) {
      uses[slot] = 0;
      order.queues.moveToEnd(slot, PROBATION);
    } else if (uses[slot] < MAX_USES) uses[slot]++;
  }

  remove(slot: Slot): void {
    this.order?.queues.remove(slot);
  }

  /** Lets a key skip probation when its expired entry is loaded again. That miss is no loss, since LRU has it too. */
  rememberExpired(key: Key): void {
    if (!this.order) return;
    const { queues, score } = this.order;
    this.remember(key, { usedAt: score.longAgo(queues.size), skipsProbation: true }, queues.size);
  }

  /** Returns the entry to remove next. Never returns `spared`. The table must hold at least one other entry. */
  victim(entries: Entries, spared: Slot): Slot {
    const { uses } = this;
    const { queues, score } = this.order ?? this.createOrder(entries);
    const mainLimit = score.prefersLru ? 0 : queues.size * MAIN_SHARE;
    // The loop ends, since each turn takes a use away or moves `spared` out of the way.
    for (;;) {
      const queue = queues.lengths[MAIN] > mainLimit ? MAIN : PROBATION;
      const slot = queues.after(queue);
      if (slot !== spared && (!uses[slot] || entries.isExpired(slot))) {
        // A ghost from the main queue serves only the score.
        const ghost = { usedAt: score.usedAt(slot), skipsProbation: queue === PROBATION };
        this.remember(entries.keyOf(slot), ghost, queues.size);
        return slot;
      }
      const keepsUses = queue === MAIN && !score.prefersLru;
      uses[slot] = keepsUses ? Math.max(uses[slot] - 1, 0) : 0;
      queues.moveToEnd(slot, score.prefersLru ? PROBATION : MAIN);
    }
  }

  /** `size` is the number of entries. The table of ghosts is made anew when they have outgrown it. */
  private remember(key: Key, ghost: Ghost, size: number): void {
    if (!this.ghosts || size > this.ghosts.entries * 2) this.ghosts = new Ghosts(size);
    this.ghosts.add(key, ghost);
  }

  private createOrder(entries: Entries): Order {
    this.order = { queues: new Queues(), score: new LruScore() };
    this.grow(this.uses.length);
    for (let slot = FIRST_SLOT; slot < this.uses.length; slot++) {
      if (!entries.isUsed(slot)) continue;
      this.order.queues.append(slot, PROBATION);
      this.order.score.added(slot);
    }
    return this.order;
  }
}
