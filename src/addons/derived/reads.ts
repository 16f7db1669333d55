import type { Key } from '../../api/options.js';
import type { Outcome } from '../../core/flights/outcome.js';
import type { Dependent } from '../../core/flights/seam.js';
import type { TagLog } from '../../core/flights/tag-log.js';
import type { Source } from './source.js';

/** One call of a source. */
export interface Read {
  /** The number of the latest write in the derived wrapper's log when the call began. */
  readonly since: number;
  dependencies: string[];
  /** Missing while the call waits. A load that ends by then has done without the value. */
  outcome: Outcome | undefined;
}

/** Collects the calls of the listed sources during one attempt. */
export class Reads {
  list: Read[] = [];
  private isOpen = true;

  constructor(
    private readonly sources: ReadonlySet<Source>,
    private readonly tagLog: TagLog,
    readonly needsFresh: boolean,
  ) {}

  dependentOn(source: Source): Dependent | undefined {
    if (!this.isOpen || !this.sources.has(source)) return undefined;
    return { needsFresh: this.needsFresh, read: (key, outcome) => this.add(source, key, outcome) };
  }

  /** Work that the attempt has started may outlive it, and keeps this object. Its calls are not followed. */
  close(): Read[] {
    const { list } = this;
    this.isOpen = false;
    this.list = [];
    return list;
  }

  private add(source: Source, key: Key, answer: Outcome | Promise<Outcome>): void {
    const read: Read = { since: this.tagLog.latest, dependencies: source.dependenciesOfKey(key), outcome: undefined };
    const finish = (outcome: Outcome): void => {
      read.outcome = outcome;
      read.dependencies = read.dependencies.concat(source.dependenciesOfOutcome(outcome));
    };
    this.list.push(read);
    if ('then' in answer) answer.then(finish);
    else finish(answer);
  }
}
