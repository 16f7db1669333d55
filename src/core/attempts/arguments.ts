import type { Call } from '../keys/call.js';

// Promise 3: a result is stored and shared only as the result of the arguments that made its key.
//
// A caller may change an argument after the call, for example by reusing one query object in a loop. The function may
// change it too, for example by filling in a default. Either can happen while the load waits for a slot, or while it
// runs. We cannot see when the function reads an argument. So we compare the arguments at three moments of an attempt:
//
// 1. Just before it begins. A change up to here would make the function load some other key.
// 2. When the function has returned its promise. Nobody else can have run since moment 1, so a change here is the
//    function's own doing. It is accepted, and is the baseline for moment 3.
// 3. When it ends. The function may or may not have read a change since moment 2, so its result cannot be trusted.
//
// Without the `key` option, the key holds everything about the arguments, and we can rebuild them. A change at moment 1
// means that the function gets a copy of what they were. A change at moment 3 means that the attempt is repeated with
// such a copy. Only the arguments that changed are copied, because the function may know another one by its identity,
// such as a constant that it finds in a Map. Those others are still watched. Each repeat copies at least one argument
// more, so the repeats end.
//
// With the `key` option, the arguments may hold anything, and we cannot copy them. We compare the result of `key`
// instead. A change at moment 1 means that the function does not run. A change at moment 3 means that the result is
// given to the caller who started the load, and to nobody else.
//
// The result of `key` may also change while the arguments do not, because `key` reads the clock or an async context.
// The function can safely run then, but we cannot say which key its result belongs to. So that result is not shared
// either.

/** What changed arguments mean for an attempt. */
export type ArgumentChange =
  /** The function must not run. */
  | 'refused'
  /** The result is worthless, and the attempt can be repeated with a copy. */
  | 'repeatable'
  /** The result is only for the caller who started the load. */
  | 'private'
  /** The same, but the cause is a `key` function that is not pure. */
  | 'impure';

/** Shared by all loads of a wrapper. */
export interface CopyPolicy {
  /** The positions of the arguments that have caused a repeat. Every attempt copies them, to spare the origin more. */
  alwaysCopied: Set<number> | undefined;
}

/** Watches the arguments of one load through its attempts. */
export class ArgumentWatch {
  /** The arguments at moment 2. Until then, the baseline is what they were at the call. */
  private baseline: unknown[] | undefined = undefined;
  /** The positions at which this attempt has a copy. */
  private copied: readonly number[] = [];
  /** Under `key`: the attempt began with arguments that did not give the call's key. */
  private isSpoiled = false;

  constructor(
    private readonly call: Call,
    private readonly policy: CopyPolicy,
  ) {}

  /** Moment 1. Returns the arguments for the attempt. */
  begin(): unknown[] | 'refused' {
    const { call } = this;
    if (call.select) {
      this.isSpoiled = !call.isIntact();
      return !this.isSpoiled || this.mayRun() ? call.given : 'refused';
    }
    this.copied = [...(this.policy.alwaysCopied ?? []), ...call.changedPositions()];
    return call.copy(this.copied);
  }

  /**
   * Whether another attempt may run. Under `key`, a retry may run with the arguments that the function itself left.
   * They may mean something else by now, so its result is not stored.
   */
  mayRun(): boolean {
    return !this.call.select || this.call.isIntact(this.baseline) || this.isKeyImpure();
  }

  /** Moment 2. */
  started(): void {
    this.baseline = this.call.read();
  }

  /** Moment 3. `isAborted` says that the attempt was stopped, and so that the result is not the function's. */
  end(isAborted: boolean | undefined): ArgumentChange | undefined {
    const { call, policy } = this;
    if (call.select) {
      if (!this.isSpoiled && call.isIntact(this.baseline)) return undefined;
      return this.isKeyImpure() ? 'impure' : 'private';
    }
    if (isAborted) return undefined;
    const changed = call.changedPositions(this.baseline).filter((position) => !this.copied.includes(position));
    if (!changed.length) return undefined;
    policy.alwaysCopied = new Set([...(policy.alwaysCopied ?? []), ...changed]);
    return 'repeatable';
  }

  /** For a key that has changed. The arguments are not the cause if they are primitives, or if it changes each time. */
  private isKeyImpure(): boolean {
    const { call } = this;
    const reading = call.read();
    return call.given.every((argument) => Object(argument) !== argument) || (!!reading && !call.isIntact(reading));
  }
}
