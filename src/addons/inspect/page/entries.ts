import type { Entry } from '../../../api/entry.js';
import { cutShort, timeSpan, whole } from '../format.js';
import type { Summary } from '../summary.js';
import { html, type Markup } from './html.js';
import { preview } from './preview.js';

const MAX_ENTRIES = 200;

function firstEntries({ group }: Summary): Entry[] {
  const entries: Entry[] = [];
  for (const { view } of group.watchers) {
    for (const key of view.keys()) {
      const entry = view.entryOf(key);
      if (entry && entries.push(entry) === MAX_ENTRIES) return entries;
    }
  }
  return entries;
}

/** An encoded key begins with a NUL, which tells a reader nothing. */
const entryRow = (entry: Entry, now: number): Markup => html`<tbody><tr>
  <td><code>${cutShort(String(entry.key).replace(/^\0/, ''), 100)}</code></td>
  <td>${timeSpan(now - entry.storedAt)}<small>${entry.status}${!entry.ok && ' error'}</small></td>
  <td><code>${preview(entry.ok ? entry.value : entry.error)}</code></td>
</tr></tbody>`;

/** Only for `showData`. */
export function entryList(summary: Summary): Markup {
  const entries = firstEntries(summary);
  return html`<section class="card">
    <h2>Entries <span class="muted">${entries.length} of ${whole(summary.row.stats.entries)}</span></h2>
    <table class="data">
      <thead><tr><th>Key</th><th>Age</th><th>Value</th></tr></thead>
      ${entries.map((entry) => entryRow(entry, summary.now))}
    </table>
  </section>`;
}
