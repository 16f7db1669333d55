import { keyToText } from '../../key-text.js';
import { type Operation, removalFor } from '../protocol/operation.js';

/** Beyond this many, one `clear` takes the place of the failed writes. That bounds their memory. */
const MAX_FAILED_WRITES = 1000;

/** The writes that failed, as removals and without duplicates. They are sent before the partition is read again. */
export class FailedWrites {
  private readonly removals = new Map<string, Operation>();

  get size(): number {
    return this.removals.size;
  }

  add(write: Operation): void {
    const removal = removalFor(write);
    const { type, key, tags, from } = removal;
    if (type === 'version') {
      // Only the newest version is kept. It counts as a first reading only if the version has not changed since.
      this.removals.set(type, {
        ...removal,
        first: removal.first && (this.removals.get(type)?.version ?? write.version) === write.version,
      });
    } else if (tags) for (const tag of tags) this.removals.set(`tag ${from} ${tag}`, { ...removal, tags: [tag] });
    else this.removals.set(`${type} ${from} ${key === undefined ? '' : keyToText(key)}`, removal);
    if (this.removals.size <= MAX_FAILED_WRITES) return;
    for (const id of this.removals.keys()) if (id !== 'version') this.removals.delete(id);
    this.removals.set('all', { type: 'clear', from });
  }

  takeAll(): Operation[] {
    const removals = [...this.removals.values()];
    this.removals.clear();
    return removals;
  }
}
