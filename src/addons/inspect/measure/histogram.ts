import type { Percentiles } from '../row.js';

/** 49 days. A longer duration counts as this one. */
const LONGEST = 2 ** 32 - 1;
const BUCKETS = 240;

/** Each millisecond below 16 has a bucket of its own. From there on, each doubling has eight. */
function bucketOf(milliseconds: number): number {
  const shift = Math.max(28 - Math.clz32(milliseconds), 0);
  return shift * 8 + (milliseconds >>> shift);
}

const startOf = (bucket: number): number => (bucket < 16 ? bucket : (8 + (bucket % 8)) * 2 ** ((bucket >> 3) - 1));

/** Counts durations in fixed memory. A percentile is within 7% of the true one. */
export class Histogram {
  count = 0;
  private readonly buckets = new Float64Array(BUCKETS);

  add(milliseconds: number): void {
    this.count++;
    this.buckets[bucketOf(Math.min(Math.max(milliseconds, 0), LONGEST))]++;
  }

  percentiles(): Percentiles | undefined {
    return this.count ? { p50: this.quantile(0.5), p99: this.quantile(0.99) } : undefined;
  }

  /** How many durations were below the limit. Those of one bucket are taken to be spread evenly. */
  countBelow(limit: number): number {
    let count = 0;
    for (let bucket = 0; bucket < BUCKETS && startOf(bucket) < limit; bucket++) {
      const start = startOf(bucket);
      count += this.buckets[bucket] * Math.min((limit - start) / (startOf(bucket + 1) - start), 1);
    }
    return count;
  }

  private quantile(share: number): number {
    let bucket = 0;
    for (let seen = this.buckets[0]; seen < this.count * share; ) seen += this.buckets[++bucket];
    return Math.floor((startOf(bucket) + startOf(bucket + 1)) / 2);
  }
}
