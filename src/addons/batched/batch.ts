import type { Key } from '../../api/options.js';
import { attempt, type Task } from '../../core/attempts/attempt.js';
import type { Gate, Permit, Start } from '../../core/attempts/gate.js';
import type { LoadFunction } from '../../core/attempts/signal.js';
import { inThisContext } from '../../core/host/promises.js';
import type { Timer } from '../../core/host/timer.js';
import type { PendingClaims } from './claims.js';
import { Countdown } from './countdown.js';
import { BatchRequest, type Matching } from './request.js';

/** The longest that a batch waits for a store's answers about other ids. */
const CLAIM_TIMEOUT = 250;

/** An attempt to load one id. Outside a wrapper it has no key. */
export interface Member extends Task {
  readonly call: { readonly key?: Key; readonly scope: Key | undefined; readonly given: unknown[] };
  jitterDraw?: number | undefined;
}

/** What all batches of one wrapper share. */
export interface BatchContext {
  readonly load: LoadFunction;
  readonly matching: Matching;
  readonly gate: Gate<Task>;
  readonly claims?: PendingClaims;
  /** Throws unless the id has that scope here and now, where the function is about to run. */
  readonly checkScope: ((id: unknown, expected: Key | undefined) => void) | undefined;
}

/** One call of the function of many ids. `Batcher` explains its steps. */
export class Batch {
  /** The attempts that still need it, each with what begins that attempt. */
  private readonly members = new Map<Member, (fn: LoadFunction) => ReturnType<Start>>();
  /** The members that a caller waits for. They are tracked until the batch leaves. */
  private readonly awaited = new Set<Member>();
  /** The keys of the ids that are objects. */
  private readonly objectKeys = new Set<Key | undefined>();
  private readonly run: Task = { waiters: 0 };
  /** The batch goes on in the async context of its first call. */
  private readonly resume = inThisContext(() => this.askForSlot());
  private readonly overdueAt: number;
  private countdown: Countdown;
  private isWaiting = true;
  private hasAsked = false;
  private permit: Permit | undefined;

  /** `onClosed` is called when the batch takes no further ids. */
  constructor(
    private readonly context: BatchContext,
    wait: number,
    private readonly onClosed: () => void,
  ) {
    this.overdueAt = Date.now() + wait + CLAIM_TIMEOUT;
    this.countdown = new Countdown(wait, () => this.waitForClaims());
  }

  get size(): number {
    return this.members.size;
  }

  // At the gate of `maxLoads`, the batch is one task that stands for its members.
  get waiters(): number {
    return this.awaited.size;
  }

  get timer(): Timer | undefined {
    return this.members.keys().next().value?.timer;
  }

  /**
   * A batch sends each id once. Two loads of one key must not share one caller's object, since that caller may change
   * it without the other load noticing.
   */
  accepts({ call }: Member): boolean {
    return call.key === undefined || !this.objectKeys.has(call.key);
  }

  add(member: Member, start: Start): Permit {
    const permit: Permit = {
      release: (reason) => this.remove(member, reason),
      waitersChanged: () => {
        this.noteWaiters(member);
        this.permit?.waitersChanged();
      },
      // In workerd, the request of the first call may have ended, and `resume` with it.
      checkDeadline: () => {
        if (Date.now() > this.overdueAt) this.askForSlot();
        this.permit?.checkDeadline();
      },
    };
    if (typeof member.call.given[0] === 'object') this.objectKeys.add(member.call.key);
    this.members.set(member, (fn) => start(permit, fn));
    this.noteWaiters(member);
    return permit;
  }

  stopWaiting(): void {
    this.isWaiting = false;
    this.countdown.cancel();
    this.resume();
  }

  private noteWaiters(member: Member): void {
    if (member.waiters) this.awaited.add(member);
    else this.awaited.delete(member);
    this.renewCountdown();
  }

  /** The batch holds the process open only while a caller waits for it. */
  private renewCountdown(): void {
    this.countdown.renew(this.waiters > 0);
  }

  private waitForClaims(): void {
    const answered = this.context.claims?.answered();
    if (answered) this.waitFor(CLAIM_TIMEOUT);
    else this.stopWaiting();
    // When the last answer comes, its id has yet to reach this batch.
    answered?.then(() => this.isWaiting && this.waitFor(0));
  }

  private waitFor(delay: number): void {
    this.countdown.cancel();
    this.countdown = new Countdown(delay, () => this.stopWaiting());
    this.renewCountdown();
  }

  private askForSlot(): void {
    if (this.hasAsked || !this.size) return;
    this.hasAsked = true;
    this.permit = this.context.gate.enter(this, (permit) => void this.send(permit)) ?? this.permit;
  }

  private send(permit: Permit): void {
    this.permit = permit;
    this.close();
    const jitterDraw = Math.random();
    for (const member of this.members.keys()) member.jitterDraw = jitterDraw;
    const request = new BatchRequest(this.context.matching);
    const { checkScope } = this.context;
    let first: { self: unknown } | undefined;
    const watches = [...this.members].map(([{ call }, begin]) =>
      begin(function ask(this: unknown, id: unknown) {
        checkScope?.(id, call.scope);
        first ??= { self: this };
        return request.ask(id, call.key);
      }),
    );
    // Every member may have refused to start, because its id or its scope had changed.
    if (!first) return;

    const run = { fn: this.context.load, self: first.self, args: [request.ids], timeout: Infinity, name: '' };
    // Values that come after every member has given up still go to the members, which tell `onRemove` of them.
    attempt({ ...run, onLate: (result) => request.answer(result) }, this.run, (ok, result, isAborted) => {
      permit.release();
      if (ok) request.answer(result);
      else if (!isAborted) request.fail(result);
    });
    for (const watch of watches) watch?.started();
  }

  private remove(member: Member, reason: unknown): void {
    if (!this.members.delete(member)) return;
    this.awaited.delete(member);
    if (this.isWaiting) this.renewCountdown();
    if (this.size) return;
    this.close();
    this.permit?.release();
    this.run.abort?.(reason);
  }

  private close(): void {
    this.stopWaiting();
    this.onClosed();
  }
}
