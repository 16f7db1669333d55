import type { Key } from '../../api/options.js';
import type { Change } from '../../api/store.js';
import type { Outcome } from '../../core/flights/outcome.js';
import type { Dependent, Followers } from '../../core/flights/seam.js';
import { WeakList } from '../../core/host/weak-list.js';
import { keyToText } from '../../core/keys/key-text.js';
import { context } from './context.js';

/** Begins every dependency, which sets it apart from a user's tags. */
const MARK = '\0';

export interface Follower {
  outdate(type: 'invalidate' | 'markStale', dependencies: readonly string[]): void;
}

/** One wrapper as a source. It names what can be read of it, and passes its writes on under the same names. */
export class Source implements Followers {
  readonly followers = new WeakList<Follower>();
  /** Stands for all entries, and begins the name of each. */
  private readonly all = `${MARK}${++context.sources}`;
  /** Stands for every tag, where a result's tags are not known. */
  readonly anyTag = `${this.all}?`;

  caller(): Dependent | undefined {
    return context.attempt.getStore()?.dependentOn(this);
  }

  changed(change: Change): void {
    if (change.type === 'fence') return;
    const type = change.type === 'markStale' || change.type === 'version' ? 'markStale' : 'invalidate';
    const dependencies = this.outdatedBy(change);
    for (const follower of this.followers.items()) follower.outdate(type, dependencies);
  }

  /** The dependencies that a call has from its start. */
  dependenciesOfKey(key: Key): string[] {
    return [this.all, this.ofKey(key)];
  }

  /** Those that only its outcome shows. If this source is a derived one, they include its own dependencies. */
  dependenciesOfOutcome({ ok, times, tags = [] }: Outcome): string[] {
    const dependencies = tags.map((tag) => this.ofTag(tag));
    return ok && times ? dependencies : [...dependencies, this.anyTag];
  }

  private outdatedBy(change: Change): string[] {
    if ('key' in change) return [this.ofKey(change.key)];
    if (change.type !== 'invalidateTag') return [this.all];
    return change.tags.length ? [this.anyTag, ...change.tags.map((tag) => this.ofTag(tag))] : [];
  }

  private ofKey(key: Key): string {
    return `${this.all}=${keyToText(key)}`;
  }

  private ofTag(tag: string): string {
    return tag.startsWith(MARK) ? tag : `${this.all}#${tag}`;
  }
}
