// The message format, which docs/bus.md describes. It is released, so add only fields that a reader can ignore.

import type { Key } from '../../api/options.js';
import type { Change } from '../../api/store.js';
import { boolean, optional, refuse, strings, text } from '../../core/options/checks.js';
import { keyToText, textToKey } from '../key-text.js';

const VERSION = 1;
/** Postgres takes only a payload that is shorter than this. */
const MAX_BYTES = 8000;
const KEY_LISTS = ['fence', 'markStale', 'invalidate'] as const;
const LISTS = [...KEY_LISTS, 'tags'] as const;

type List = (typeof LISTS)[number];

/** A change as other wrappers hear of it. */
export type Notice = Exclude<Change, { type: 'set' | 'version' }>;

/** JSON in ASCII. So its length is its size in bytes, and a database of any encoding takes it. */
const toJson = (value: unknown): string =>
  JSON.stringify(value).replace(/[^ -~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);

/** The notices for one name, without repeats. Each only outdates something, so their order does not matter. */
export class Batch {
  private readonly lists = new Map<List, Set<string>>();
  private clears = false;

  add(notice: Notice): void {
    if (notice.type === 'clear') this.clear();
    else if (notice.type === 'invalidateTag') this.addTo('tags', notice.tags);
    else this.addTo(notice.type, [keyToText(notice.key)]);
  }

  /** Takes back a batch that could not be sent. Beyond `limit` keys and tags, one `clear` takes their place. */
  takeBack(failed: Batch, limit: number): void {
    // A fence says that an update has just begun, which is of no use later.
    for (const [list, items] of failed.lists) if (list !== 'fence') this.addTo(list, items);
    const size = [...this.lists.values()].reduce((sum, items) => sum + items.size, 0);
    if (failed.clears || size > limit) this.clear();
  }

  encode(from: string, name: string): string[] {
    const head = { v: VERSION, from, name };
    const clear = [toJson({ ...head, clear: true })];
    if (this.clears) return clear;
    const room = MAX_BYTES - toJson({ ...head, fence: [], markStale: [], invalidate: [], tags: [] }).length;
    const bodies: Partial<Record<List, string[]>>[] = [];
    let left = 0;
    for (const [list, items] of this.lists) {
      for (const item of items) {
        const size = toJson(item).length + 1;
        if (size > room) return clear;
        if (size > left) {
          bodies.push({});
          left = room;
        }
        const body = bodies[bodies.length - 1];
        body[list] ??= [];
        body[list].push(item);
        left -= size;
      }
    }
    return bodies.map((body) => toJson({ ...head, ...body }));
  }

  private addTo(list: List, added: Iterable<string>): void {
    if (this.clears) return;
    const items = this.lists.get(list) ?? new Set();
    for (const item of added) items.add(item);
    this.lists.set(list, items);
  }

  private clear(): void {
    this.clears = true;
    this.lists.clear();
  }
}

const keyFrom = (key: string, list: List): Key =>
  /^[ns]/.test(key) ? textToKey(key) : refuse(key, list, 'keys that begin with n or s');

/** In SQL, a tag that is made from a NULL column is NULL. It must not void the others. */
const withoutNulls = (tags: unknown): unknown => (Array.isArray(tags) ? tags.filter((tag) => tag !== null) : tags);

/** Throws if any part of the message cannot be read. Without a name, the message is for every wrapper. */
export function decode(json: string): { from: unknown; name: string | undefined; notices: Notice[] } {
  const body = JSON.parse(text(json, 'a message')) ?? {};
  const { v = VERSION, from, name, tags, clear } = body;
  if (v !== VERSION) refuse(v, 'its version', `${VERSION}`);
  if (!clear && !LISTS.some((list) => body[list])) throw new Error('it has no tags, keys or clear');
  const notices: Notice[] = KEY_LISTS.flatMap((type) =>
    strings(body[type] ?? [], type).map((key) => ({ type, key: keyFrom(key, type) })),
  );
  if (tags) notices.push({ type: 'invalidateTag', tags: strings(withoutNulls(tags), 'tags') });
  if (optional(boolean)(clear, 'clear')) notices.push({ type: 'clear' });
  return { from, name: optional(text)(name, 'name'), notices };
}
