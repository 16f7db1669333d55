import { BrokenOptionError } from './options.js';
import { check, note } from './report.js';

/** One wrapper's hooks and version check. They check what they hear, and some of them write to the cache or throw. */
export class Hooks {
  /** What `onCall` has heard. */
  calls = [];
  /** The promises of `onRemove` that `close` has to wait for. */
  disposals = 0;
  hasWarnedOfChange = false;
  hasWarnedOfWarming = false;
  /** When a load last timed out. The origin does not see that. */
  timedOutAt = -Infinity;
  knownVersion = undefined;
  hasFailedCheck = false;

  constructor(world, client) {
    Object.assign(this, world, { client });
  }

  options() {
    const { plan } = this;
    return {
      onError: (event) => this.onError(event),
      onRefresh: () => this.meddle(),
      onRemove: plan.onRemove && ((event) => this.onRemove(event)),
      onCall: plan.onCall && ((event) => this.onCall(event)),
      version: plan.version && { ...plan.version, check: () => this.checkVersion() },
    };
  }

  onError({ source, error }) {
    if (source === 'load' && error.name === 'TimeoutError') this.timedOutAt = this.clock.now;
    if (source === 'load' || source === 'version') return this.meddle();
    if (source === 'store' && !this.knownVersion && /first version check/.test(error.message)) return;
    if (/keepWarm cannot/.test(error.message)) {
      this.hasWarnedOfWarming = true;
      return check(this.plan.tenants > 1 || this.plan.key, `a false warning: ${error.message}`);
    }
    const isAboutChange = this.plan.key && /chang/.test(error.message);
    this.hasWarnedOfChange ||= isAboutChange;
    // A retry's result is not kept if the function has changed the key, even by filling in a default.
    const { changeRate, fillsDefaults, retry, key } = this.plan;
    const mayChange = changeRate || this.origin.script || (fillsDefaults && retry && key === 'json');
    const isAboutHang = /timeout/.test(error.message) && !this.plan.timeout && this.history.mayHaveOutlasted();
    const isDue = isAboutChange ? mayChange : isAboutHang || /queued for/.test(error.message);
    check(
      isDue || error instanceof BrokenOptionError,
      `a false warning, or a failure of the ${source}: ${error.stack}`,
    );
  }

  async onRemove(event) {
    this.removals.reported(event);
    const isAwaited = event.reason === 'closed' || !this.client.isClosed;
    if (this.plan.onRemove === 'async') {
      if (isAwaited) this.disposals++;
      this.meddle({ mayThrow: false });
      await this.clock.sleep(this.random.below(20));
      if (isAwaited) this.disposals--;
    } else this.meddle();
  }

  onCall(event) {
    this.calls.push({ status: event.status, row: this.args.rowIn(event.args) });
    if (this.random.chance(0.01)) throw new BrokenOptionError();
  }

  checkHeard({ id, status }, countBefore) {
    const heard = this.calls.splice(countBefore);
    const isRight = heard.length === 1 && heard[0].status === status && heard[0].row === this.args.rowOfId(id);
    check(isRight, `onCall heard ${JSON.stringify(heard)} of a call that was counted as ${status}`, id);
  }

  checkDisposalsEnded() {
    check(this.disposals === 0, 'close resolved before the promises of onRemove');
  }

  async checkVersion() {
    check(!this.client.isClosed || this.knownVersion === undefined, 'promise 6: a closed wrapper checks the version');
    const { version } = this.origin;
    await this.clock.sleep(this.random.below(5));
    if (!this.origin.script && this.random.chance(this.plan.failureRate)) {
      this.hasFailedCheck = true;
      throw new Error('the version check failed');
    }
    if (version !== this.knownVersion && !this.client.isClosed) this.versionFound();
    this.knownVersion = version;
    return version;
  }

  /** The first version counts as a change if a check has failed before it, since the data may have changed meanwhile. */
  versionFound() {
    const isFirst = this.knownVersion === undefined;
    if (isFirst && !this.hasFailedCheck) return;
    note(undefined, 'the version check finds a change');
    // A store may have records of this very version, from an earlier wrapper.
    if (isFirst && this.plan.store) this.history.allowStale();
    else this.history.markStale();
    this.client.inspector.forgetValues();
  }

  /** A hook may use the helpers, and may throw. */
  meddle({ mayThrow = true } = {}) {
    const { random, client } = this;
    client.inspector.maybeCheckStructures();
    if (!this.plan.hooksWrite || this.origin.script) return;
    if (random.chance(0.05)) client.invalidate(random.popularBelow(this.plan.ids));
    if (mayThrow && random.chance(0.02)) throw new BrokenOptionError();
  }
}
