/** Totals since `swr()`. Each call counts once: in `hits`, `staleHits` or `misses`. */
export type Counts = {
  /** Calls that found a fresh entry. */
  hits: number;
  /** Calls that found a stale entry. */
  staleHits: number;
  /** Calls that found no entry in this process, or an expired one. */
  misses: number;
  /** The misses that shared a running load. */
  joined: number;
  /** Loads that ran the function. Retries do not count again. */
  loads: number;
  /** The loads that refreshed a stale entry. */
  refreshes: number;
  /** The loads that failed. */
  errors: number;
  /** Live entries removed to make room. */
  evictions: number;
  /** Entries removed because they had expired. */
  expirations: number;
  /**
   * Results that were not kept: an option that is a function failed, the value exceeded `maxSize`, the result of
   * `key` changed during the load, or a derived load read what its source did not keep.
   */
  unkept: number;
  /** Failures of the store. */
  storeErrors: number;
};

export type Stats = Counts & {
  /** Entries held now, with the expired ones that await a sweep. */
  entries: number;
  /** Loads running now. */
  active: number;
  /** Loads waiting for a slot or a batch now. */
  queued: number;
  /** Keys whose latest refresh or update failed. A key without a value counts only under `keepWarm`. */
  failing: number;
};
