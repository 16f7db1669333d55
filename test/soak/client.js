import { checkRefreshed, checkWaited } from './freshness.js';
import { BACKGROUND_LIMIT } from './history.js';
import { Hooks } from './hooks.js';
import { Inspector } from './inspector.js';
import { optionsFor } from './options.js';
import { check, fail, note } from './report.js';

const COUNTER_OF = { fresh: 'hits', stale: 'staleHits', miss: 'misses' };
/** How long `kvStore` waits for a wrapper's first version check, as its manual says. */
const FIRST_VERSION_WAIT = 6000;

const ignore = () => {};

/** One wrapper, from `swr` to `close`. Each method uses it as an application would, and checks what comes back. */
export class Client {
  /** The calls and helpers that have yet to return. */
  pending = new Set();
  isClosed = false;
  /** A call whose promise was dropped may still be waiting. */
  hasDroppedCalls = false;
  /** The tick at which a caller of each id last changed its arguments. */
  lastChanged = new Map();

  constructor(world) {
    Object.assign(this, world);
    const { library, plan, origin, backend } = world;
    this.inspector = new Inspector(world, this);
    this.hooks = new Hooks(world, this);
    this.wrapper = library.swr(origin.functionFor(library), {
      ...optionsFor(world, () => this.inspector.maybeCheckStructures()),
      ...this.hooks.options(),
      name: 'soak',
      store: plan.store && library.kvStore(backend),
    });
    origin.onResult = (result) => this.inspector.loadEnds(result);
    origin.isUncapped = false;
  }

  /** Calls the wrapper. `method` may be `'withStatus'`. Returns the record of the call. */
  call(id, { method, changeRate = this.plan.changeRate } = {}) {
    const { wrapper, plan } = this;
    // A peek makes the cache remember a structured key, so some calls go without.
    const hasPeeked = this.random.chance(0.7);
    const entry = hasPeeked && this.inspector.peek(id);
    const call = this.begin(id, method ?? 'call');
    const before = wrapper.stats();
    const heard = this.hooks.calls.length;
    call.before = before;
    call.mayWait = plan.softTimeout || (plan.waitAfter && (!entry || call.time - entry.storedAt >= plan.waitAfter));
    const promise = this.args.asTenantOf(id, () => (method ? wrapper[method] : wrapper)(...call.args));

    if (!this.isClosed) {
      const after = wrapper.stats();
      const counted = Object.keys(COUNTER_OF).filter(
        (status) => after[COUNTER_OF[status]] > before[COUNTER_OF[status]],
      );
      check(counted.length === 1, `a call was counted as [${counted}]`, id);
      [call.status] = counted;
      note(id, `call ${call.tick} is counted as ${call.status}`);
      if (hasPeeked) check(call.status === (entry?.status ?? 'miss'), 'a call and peek disagree on the status', id);
      if (plan.onCall) this.hooks.checkHeard(call, heard);
      if (call.status === 'miss' && after.joined === before.joined) this.expectLoad(call);
    }
    this.maybeChangeArguments(call, changeRate);
    this.await(call, method ? promise.then((served) => this.valueIn(served, call)) : promise);
    return call;
  }

  /** Nothing handles this call's promise, and still it must cause no unhandled rejection. */
  callAndDrop(id) {
    note(id, 'a call whose promise is dropped');
    this.hasDroppedCalls = true;
    this.args.asTenantOf(id, () => this.wrapper(...this.args.of(id)));
  }

  update(id, { changeRate = this.plan.changeRate } = {}) {
    if (!this.isClosed) this.history.supersede(id);
    const call = this.begin(id, 'update');
    const promise = this.args.asTenantOf(id, () => this.wrapper.update(...call.args));
    this.history.force(call, this.hasFailed(promise));
    if (!this.isClosed) this.expectLoad(call);
    if (!this.isClosed) promise.then((value) => this.values.isFailure(value) || this.updateResolved(call), ignore);
    this.maybeChangeArguments(call, changeRate);
    this.await(call, promise);
  }

  refresh(id, { changeRate = this.plan.changeRate } = {}) {
    const call = this.begin(id, 'refresh');
    const lastEndedAt = Math.max(this.origin.lastEndedAt.get(id) ?? -Infinity, this.hooks.timedOutAt);
    call.sinceLastLoad = call.time - lastEndedAt;
    const promise = this.args.asTenantOf(id, () => this.wrapper.refresh(...call.args));
    this.history.force(call, this.hasFailed(promise));
    this.maybeChangeArguments(call, changeRate);
    this.await(call, promise);
    return call;
  }

  invalidate(id) {
    this.history.outdate(this.history.currentOf(id));
    this.write(id, 'invalidate', this.args.of(id));
    check(!this.inspector.peek(id), 'promise 2: an entry outlived invalidate', id);
  }

  markStale(id) {
    this.history.markStale(id);
    this.write(id, 'markStale', this.args.of(id));
  }

  invalidateTag(tag) {
    this.history.outdateTag(tag);
    this.write(undefined, 'invalidateTag', [tag]);
  }

  clear() {
    this.history.outdate(this.history.currentOf());
    this.write(undefined, 'clear', []);
    check(this.wrapper.stats().entries === 0, 'promise 2: entries outlived clear');
  }

  set(id, lifetimes, traits = { ...this.values.drawTraits(), breaksOptions: false }) {
    const { history, values } = this;
    history.outdate(history.currentOf(id));
    const result = history.begin(id, { ok: true, traits, tags: values.tagsOf(this.args.rowOfId(id), traits) });
    history.end(result, lifetimes ?? values.lifetimesOf(result));
    const row = values.rowFor(result, id);
    const rows = row ? [row, { ...row, isSecond: true }] : [];
    this.removals.given(row);
    note(id, `result ${result.serial} is set`);
    this.write(id, 'set', [this.args.of(id), values.isGrouped ? rows : row, lifetimes]);

    const isKept = !this.isClosed && result.expiresAt > this.clock.now && !(traits.size > this.plan.maxSize);
    if (values.kindOf(id) === 'own' && result.outdatedTick === Infinity) {
      check(!!this.inspector.peek(id) === isKept, `set ${isKept ? 'did not keep' : 'kept'} its value`, id);
    }
    return result;
  }

  gc() {
    const before = this.wrapper.stats().entries;
    const unexpired = [...this.wrapper.entries()].length;
    check(this.wrapper.gc() === before - unexpired, 'gc did not remove exactly the expired entries');
  }

  idle() {
    this.track({ kind: 'idle' }, this.wrapper.idle());
  }

  close() {
    note(undefined, 'close');
    this.isClosed = true;
    // Later calls go straight to the function.
    this.origin.isUncapped = true;
    const closing = this.wrapper.close().then(() => this.hooks.checkDisposalsEnded());
    this.track({ kind: 'close' }, closing);
  }

  /** Once `update` has resolved, no value from before its call is served. */
  updateResolved({ id, tick }) {
    note(id, `update ${tick} resolves`);
    this.history.outdate(this.history.currentOf(id).filter(({ beganTick }) => beganTick < tick));
    this.inspector.peek(id);
  }

  hasFailed(promise) {
    return promise.then(
      (value) => this.values.isFailure(value),
      () => true,
    );
  }

  begin(id, kind) {
    const call = { id, kind, args: this.args.of(id), tick: this.history.tick(), time: this.clock.now };
    note(id, `${kind} ${call.tick} begins`);
    return call;
  }

  write(id, helper, args) {
    note(id, id === undefined ? `${helper} ${args}` : helper);
    const promise = this.args.asTenantOf(id ?? 0, () => this.wrapper[helper](...args));
    this.track({ id, kind: helper }, promise);
  }

  track(work, promise) {
    this.pending.add(work);
    promise.then(
      () => this.pending.delete(work),
      (error) => fail(`${work.kind} failed: ${error?.stack}`, work.id),
    );
  }

  await(call, promise) {
    const checked = promise.then(
      (value) => (this.values.isFailure(value) ? this.checkError(value, call) : this.checkValue(value, call)),
      (error) => {
        check(!this.values.causeOf(error)?.isFailure, 'a value that isFailure names was thrown', call.id);
        this.checkError(error, call);
      },
    );
    this.track(call, checked);
  }

  maybeChangeArguments(call, rate) {
    if (this.isClosed || !this.random.chance(rate)) return;
    const change = () => {
      note(call.id, `the arguments of call ${call.tick} change`);
      call.hasChanged = true;
      this.lastChanged.set(call.id, this.history.tick());
      this.args.change(call.args);
    };
    if (this.random.chance(0.5)) change();
    else this.clock.after(this.random.below(this.plan.latency + 2), change);
  }

  /** Promise 5: the load of a call begins without waiting for other loads, unless there is `maxLoads`. */
  expectLoad(call) {
    const { maxLoads, batch, store, version } = this.plan;
    if (maxLoads) return;
    const versionWait = store && version && !this.hooks.knownVersion ? FIRST_VERSION_WAIT : 0;
    this.clock.after(1 + (batch?.wait ?? 0) + this.history.storeDelay + versionWait, () => {
      const hasBegun = this.origin.lastBegun.get(call.id) > call.tick;
      check(hasBegun || !this.pending.has(call), `promise 5: the load of call ${call.tick} is queued`, call.id);
    });
  }

  valueIn({ value, status, expiresAt }, call) {
    if (status !== 'miss') check(this.clock.now < expiresAt, 'promise 1: withStatus gave an expired value', call.id);
    if (call.status === 'fresh') check(status === 'fresh', `withStatus called a fresh hit ${status}`, call.id);
    return value;
  }

  checkValue(value, call) {
    const { values, plan } = this;
    const { id } = call;
    call.result = values.resultOfValue(value);
    this.checkDelay(call);
    if (call.result) this.checkResult(call.result, call);
    // Under `key`, the caller who began a load gets its result, also if the function read the changed arguments.
    const mayFitNextRow = plan.key && (call.hasChanged || this.origin.script);
    const fits = values.fits(value, id) || (mayFitNextRow && values.fits(value, id + plan.tenants));
    check(fits, `promise 3: call ${call.tick} got ${JSON.stringify(value)}`, id);
    // With `clone`, no other caller may see this.
    const row = values.rowIn(value);
    if (plan.clone && row && !this.isClosed) row.id = row.shared = 'changed by a caller';
  }

  checkError(error, call) {
    const { id } = call;
    call.error = error;
    this.checkDelay(call);
    const results = this.values.resultsOf(error);
    if (results) return this.checkResult(results.get(id) ?? [...results.values()][0], call);
    note(id, `call ${call.tick} gets ${error}`);
    // Without `timeout`, a refresh still has a limit for its attempt, and the same for a slot of `maxLoads`.
    const { timeout } = this.plan;
    const limit = error?.name === 'TimeoutError' && Number(/after (\d+) ms/.exec(error.message)?.[1]);
    const isTimeout = timeout ? limit === timeout : limit >= BACKGROUND_LIMIT;
    const isRefusal = error instanceof TypeError && this.plan.key && call.hasChanged && /chang/.test(error.message);
    check(isTimeout || isRefusal, `a call got an error that is not its own: ${error?.stack}`, id);
  }

  checkResult(result, call) {
    this.history.checkAnswer(result, call);
    if (call.kind === 'update') check(result.beganTick > call.tick, 'update gave an older result', call.id);
    else if (call.kind === 'refresh') checkRefreshed(this, result, call);
    else checkWaited(this, result, call);
  }

  /** A hit waits for nothing, unless it is stale and there is a `softTimeout`, or it has reached `waitAfter`. */
  checkDelay(call) {
    call.delay = this.clock.now - call.time;
    const isImmediate = call.status === 'fresh' || (call.status === 'stale' && !call.mayWait);
    if (isImmediate) check(call.delay === 0, `a ${call.status} hit took ${call.delay} ms`, call.id);
  }
}
