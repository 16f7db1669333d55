// What both views show.

import { cutShort, percent, timeSpan } from '../format.js';
import { type Group, UNNAMED } from '../groups.js';
import type { Finding } from '../row.js';
import { shareOf } from '../summary.js';
import { type Content, html, type Markup } from './html.js';

/** Stands for a figure that cannot be told. */
const UNKNOWN = '–';

export const shareOrDash = (share: number | undefined): string => (share === undefined ? UNKNOWN : percent(share));

export const timeOrDash = (time: number | undefined): string => (time === undefined ? UNKNOWN : timeSpan(time));

export const failedShareOf = ({ traffic: { failures, loadTimes } }: Group): string =>
  shareOrDash(shareOf(failures.count, loadTimes.count));

export const titleOf = ({ name, id }: Group): string => (name === UNNAMED ? `Unnamed #${id}` : cutShort(name, 100));

export function hintOf({ name, caches, watchers }: Group): Content {
  if (!watchers.length) return html`<small>An older copy of swr-memo made it, so only its counters are known.</small>`;
  if (name === UNNAMED) return html`<small>Give it the <code>name</code> option.</small>`;
  return caches.length > 1 && html`<small>${caches.length} wrappers</small>`;
}

/** As in `maxEntries: 800` or `staleAfter: '4s'`. */
const OPTION = /\b((?:maxEntries|maxLoads|concurrency|staleAfter|waitAfter|expireAfter): (?:\d+|'[^']+'))/;

const withCode = (message: string): Content =>
  message.split(OPTION).map((part, index) => (index % 2 ? html`<code>${part}</code>` : part));

const findingItem = ({ code, message }: Finding): Markup =>
  html`<li><span class="badge ${code}">${code}</span> <span>${withCode(message)}</span></li>`;

export const findingList = (findings: Finding[]): Markup =>
  html`<ul class="findings">${findings.map(findingItem)}</ul>`;
