import type { ObservedLoad } from '../../../api/observer.js';
import type { Change } from '../../../api/store.js';
import type { Settings } from '../../../core/options/settings.js';
import type { CacheView } from '../../../core/reports/cache-list.js';
import { HOUR } from '../format.js';
import type { Row } from '../row.js';
import { fullHashOf } from './hashes.js';
import { Sample } from './sample.js';
import type { ShadowCache } from './shadow-cache.js';
import { Simulation } from './simulation.js';
import {
  type Choice,
  followsOptions,
  lifetimeChoices,
  lifetimeOption,
  renewalChoices,
  sizeChoices,
} from './variants.js';

export type LoadOutcome = Awaited<ObservedLoad['outcome']>;

/** What a `staleAfter` would have done for a wrapper whose entries expire first. */
export interface Renewal {
  readonly staleAfter: number;
  readonly hitRate: number;
  /** The loads, as a multiple of the present ones. */
  readonly loadFactor: number;
}

interface Trial {
  readonly value: number;
  readonly shadow: ShadowCache;
}

const MIN_CALLS = 100;
/** How far the control may be from the wrapper: in its hit rate, and as a share of its loads. */
const HIT_RATE_TOLERANCE = 0.05;
const LOAD_TOLERANCE = 0.1;
/** The share of the entries and loads that may be irregular, before `lifetimes` is left out. */
const MAX_IRREGULAR = 0.1;

/** The helpers `update` and `refresh` load whatever the cache holds. */
const isForced = ({ reason, background }: ObservedLoad): boolean => reason !== 'miss' && !background;

/**
 * Predicts what one wrapper would have done with other options.
 *
 * One shadow cache, the control, has the wrapper's own options. A prediction is the wrapper's measured figure, moved
 * by as much as that option's shadow differs from the control. This cancels most of the sample's error. If the control
 * is far from the wrapper, something is at work that the shadows do not know, and nothing is predicted.
 */
export class Forecast {
  readonly simulation: Simulation;
  private readonly since = Date.now();
  private readonly settings: Settings;
  private readonly isDerived: boolean;
  private readonly control: ShadowCache;
  private readonly trials: Record<'sizes' | 'lifetimes' | 'renewals', Trial[]>;
  private calls = 0;
  private waits = 0;
  private loads = 0;
  /**
   * The loads that the store answered or a derived wrapper asked for, the refreshes that failed, and the entries with
   * lifetimes of their own.
   */
  private irregular = 0;
  /** There was a write that could have reached keys which only a shadow holds, without the shadow's knowing. */
  private hasBlindWrite = false;

  /** The shadows begin with the wrapper's entries, as if the option had been changed now. */
  constructor(view: CacheView) {
    const { settings, isDerived = false } = view;
    const keys = view.keys();
    const simulation = new Simulation(new Sample(keys.length), settings);
    const control = simulation.addShadow({ maxEntries: settings.maxEntries });
    const trialsOf = (choices: Choice[]): Trial[] =>
      choices.map(({ value, variant }) => ({ value, shadow: variant ? simulation.addShadow(variant) : control }));
    this.settings = settings;
    this.isDerived = isDerived;
    this.simulation = simulation;
    this.control = control;
    // A derived value also has the lifetimes of its sources.
    this.trials = {
      sizes: trialsOf(sizeChoices(settings)),
      lifetimes: isDerived ? [] : trialsOf(lifetimeChoices(settings)),
      renewals: isDerived ? [] : trialsOf(renewalChoices(settings)),
    };
    for (const key of keys) {
      const hash = fullHashOf(key);
      const entry = simulation.sample.covers(hash) && view.entryOf(key);
      if (entry) simulation.stored(hash, true, entry);
    }
  }

  called(hash: number, isMiss: boolean, now: number): void {
    this.calls++;
    if (isMiss) this.waits++;
    this.simulation.called(hash, isMiss, now);
  }

  /** The latest call found a stale entry, but waits for its refresh. */
  waited(): void {
    this.waits++;
  }

  /** A derived value goes stale with this wrapper's, so another lifetime would have moved the latest call. */
  calledFromAbove(): void {
    this.irregular++;
  }

  loadBegan(hash: number, load: ObservedLoad): void {
    this.loads++;
    if (!load.background) this.simulation.loadBegan(hash, load, isForced(load));
  }

  loadEnded(hash: number, load: ObservedLoad, { ok, times, tags, fromStore }: LoadOutcome): void {
    this.simulation.loadEnded(load);
    if (fromStore || (times ? !followsOptions(times, this.settings) : !ok && load.background)) this.irregular++;
    if (!times) return;
    if (load.background) this.simulation.refreshed(hash, times, tags);
    else this.simulation.stored(hash, isForced(load), times, tags);
  }

  written(change: Change): void {
    if (change.type === 'set' && !followsOptions(change.record, this.settings)) this.irregular++;
    if (change.type === 'invalidate' && this.isDerived) this.hasBlindWrite = true;
    if (change.type === 'invalidateTag' && this.simulation.sample.hasLostTags) this.hasBlindWrite = true;
    this.simulation.written(change);
  }

  /** `hasEvicted` says whether a larger cache would hold keys that the wrapper does not. */
  sizes(hasEvicted: boolean): Row['sizes'] {
    const { sizes } = this.trials;
    if (!sizes.length || !this.explainsWaits() || (this.hasBlindWrite && hasEvicted)) return undefined;
    return sizes.map(({ value, shadow }) => ({ maxEntries: value, hitRate: this.hitRateOf(shadow) }));
  }

  /** Before entries have had the time to grow old, all lifetimes look alike. */
  lifetimes(now: number): Row['lifetimes'] {
    const { lifetimes } = this.trials;
    const watched = now - this.since;
    const own = this.settings[lifetimeOption(this.settings)] as number;
    if (!lifetimes.length || watched < 2 * own || !this.explainsLoads()) return undefined;
    const loadsPerHour = (this.loads / watched) * HOUR;
    return lifetimes.map(({ value, shadow }) => ({
      lifetime: value,
      loadsPerHour: loadsPerHour * (shadow.loads / this.control.loads),
    }));
  }

  renewal(): Renewal | undefined {
    const [trial] = this.trials.renewals;
    if (!trial || !this.explainsWaits() || !this.explainsLoads()) return undefined;
    const { value, shadow } = trial;
    return { staleAfter: value, hitRate: this.hitRateOf(shadow), loadFactor: shadow.loads / this.control.loads };
  }

  private hitRateOf(shadow: ShadowCache): number {
    const waits = this.waits + (shadow.waits - this.control.waits);
    return Math.min(Math.max(1 - waits / this.calls, 0), 1);
  }

  private explainsWaits(): boolean {
    return this.calls >= MIN_CALLS && Math.abs(this.control.waits - this.waits) <= this.calls * HIT_RATE_TOLERANCE;
  }

  private explainsLoads(): boolean {
    const { loads } = this;
    const isClose = loads > 0 && Math.abs(this.control.loads - loads) <= loads * LOAD_TOLERANCE;
    return this.calls >= MIN_CALLS && isClose && this.irregular <= loads * MAX_IRREGULAR;
  }
}
