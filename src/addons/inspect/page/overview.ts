import { compact, counted, timeSpan } from '../format.js';
import type { Summary } from '../summary.js';
import { LEGEND, sparkline, totalCalls } from './calls-chart.js';
import { html, type Markup } from './html.js';
import type { Links } from './links.js';
import { failedShareOf, findingList, hintOf, shareOrDash, timeOrDash, titleOf } from './parts.js';

/** Failing wrappers come first, and then those with other findings. The order is otherwise fixed, so rows stay put. */
const urgencyOf = ({ row: { findings } }: Summary): number =>
  findings[0]?.code === 'failing' ? 2 : Math.min(findings.length, 1);

function tableRow({ group, row, now }: Summary, links: Links): Markup {
  const periods = group.traffic.timeline.recent(now);
  const calls =
    group.watchers.length > 0 && html`${sparkline(periods, now)}<span>${compact(totalCalls(periods))}</span>`;
  return html`<tbody>
    <tr>
      <th scope="row"><a id="row-${group.id}" href="${links.to(group)}">${titleOf(group)}</a>${hintOf(group)}</th>
      <td><div class="calls">${calls}</div></td>
      <td>${shareOrDash(row.hitRate)}</td>
      <td class="wide">${compact(row.stats.entries)}</td>
      <td class="wide">${timeOrDash(row.age?.p50)}</td>
      <td class="wide">${timeOrDash(row.loadTime?.p50)}</td>
      <td class="wide">${failedShareOf(group)}</td>
    </tr>
    ${row.findings.length > 0 && html`<tr><td colspan="7">${findingList(row.findings)}</td></tr>`}
  </tbody>`;
}

const EMPTY = html`<h1>Caches</h1>
  <p class="card">This process has no open wrapper. Each one that <code>swr()</code> makes will appear here.</p>`;

export function overview(summaries: Summary[], watched: number, links: Links): Markup {
  if (!summaries.length) return EMPTY;
  const sorted = [...summaries].sort((one, other) => urgencyOf(other) - urgencyOf(one));
  const troubled = summaries.filter(urgencyOf).length;
  const verdict = troubled ? `${troubled} with findings` : 'no findings';
  return html`
    <div>
      <h1>Caches</h1>
      <p class="muted">${counted(summaries.length, 'cache')} in this process, ${verdict}.
        Rates and medians are since the watching began, ${timeSpan(watched)} ago.</p>
    </div>
    <div class="card list"><table>
      <thead><tr>
        <th>Name</th><th>Calls, last&nbsp;10&nbsp;min<span class="wide"><br>${LEGEND}</span></th><th>Hit rate</th>
        <th class="wide">Entries</th><th class="wide">Median age</th><th class="wide">Median load</th>
        <th class="wide">Failed loads</th>
      </tr></thead>
      ${sorted.map((summary) => tableRow(summary, links))}
    </table></div>`;
}
