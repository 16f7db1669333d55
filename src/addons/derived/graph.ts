// The dependency graph. The whole mechanism is explained here.
//
// Each attempt of a derived wrapper makes a result, which is a node. Its inputs are what that attempt has read, and
// nothing from further below. A call of a source adds a few topics: the names under which a write can reach the value,
// which are the whole source, the key and each tag. If the source is derived too, the call also adds the result that
// it was given. A result can read only results that have ended, so the graph has no cycle.
//
// A write starts at its topics and walks up through the readers, in time proportional to what it reaches. The walk
// passes through results and not through entries, so it does not matter whether a middle entry is still there. A
// running attempt is in the graph from its first read, and so a write reaches it in the same way.
//
// A node lives while something holds it or reads it, and then lets go of its inputs. It holds no value, and it holds
// its wrapper only weakly. No walk is recursive, because a graph may be deeper than the stack.

import type { Key } from '../../api/options.js';
import type { Weak } from '../../core/host/weakly.js';

/** What a write does to the results that it reaches. */
export type Effect = 'invalidate' | 'markStale';

/** The derived wrapper that has made a result. */
export interface Owner {
  /** Applies the write to the result's entry, if it has one. */
  reached(result: Result, effect: Effect): void;
}

interface Node {
  readers: Set<Result> | undefined;
  readonly holders: number;
  /** Leaves the graph, and returns its inputs. */
  discard(): readonly Node[];
}

const NO_INPUTS: readonly Node[] = [];

/** Something of a source that can be written. It exists only while a result has read it. */
export class Topic implements Node {
  readers: Set<Result> | undefined = undefined;
  readonly holders = 0;

  constructor(
    private readonly index: Map<Key, Topic>,
    private readonly name: Key,
  ) {
    index.set(name, this);
  }

  discard(): readonly Node[] {
    this.index.delete(this.name);
    return NO_INPUTS;
  }
}

/** What one attempt has made, or is still making. */
export class Result implements Node {
  readers: Set<Result> | undefined = undefined;
  /** Its attempt, its entry, and each call that may yet be answered with it. */
  holders = 1;
  /** The number of the first write that has invalidated an input. */
  outdatedAt = Infinity;
  /** The number of the latest write that has marked an input stale. */
  markedStaleAt = 0;
  /** Is set if a refresh has taken a stale value. It is when the other values that it has read go stale. */
  renewAt: number | undefined = undefined;
  /** The shortest lifetime of the value and of what it has read. The entry has only what was left of those. */
  staleTime = Infinity;
  private inputs: Node[] = [];

  constructor(
    readonly owner: Weak<Owner>,
    readonly key: Key,
  ) {}

  addInput(input: Node): void {
    input.readers ??= new Set();
    if (input.readers.has(this)) return;
    input.readers.add(this);
    this.inputs.push(input);
  }

  /** An array that has grown keeps room for more, which would be a fifth of a small result. */
  trim(): void {
    this.inputs = this.inputs.slice();
  }

  /** Whether every later write will reach both results or neither. */
  hasInputsOf(other: Result): boolean {
    return this.inputs.length === other.inputs.length && this.inputs.every(({ readers }) => readers?.has(other));
  }

  note(effect: Effect, write: number): void {
    if (effect === 'invalidate') this.outdatedAt = Math.min(this.outdatedAt, write);
    else this.markedStaleAt = write;
  }

  hold(): this {
    this.holders++;
    return this;
  }

  release(): void {
    this.holders--;
    const candidates: Node[] = [this];
    for (const node of candidates) {
      if (!node.holders && !node.readers?.size) for (const input of node.discard()) candidates.push(input);
    }
  }

  discard(): readonly Node[] {
    const inputs = this.inputs.splice(0);
    for (const { readers } of inputs) readers?.delete(this);
    return inputs;
  }
}

/** Applies a write to every result above the topics, once each. */
export function propagate(topics: readonly (Topic | undefined)[], effect: Effect, write: number): void {
  const reached = new Set<Result>();
  const addReaders = (node: Node | undefined): void => node?.readers?.forEach((reader) => void reached.add(reader));
  for (const topic of topics) addReaders(topic);
  for (const result of reached) addReaders(result);
  // Removing an entry takes nodes out of the graph, so the walk has to be over by now.
  for (const result of reached) {
    result.note(effect, write);
    result.owner.deref()?.reached(result, effect);
  }
}
