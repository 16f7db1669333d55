import type { Settings } from '../../../core/options/settings.js';
import { counted, durationText, timeSpan, whole } from '../format.js';
import type { Summary } from '../summary.js';
import { callsChart, LEGEND } from './calls-chart.js';
import { entryList } from './entries.js';
import { agesFigure, lifetimesFigure, sizesFigure } from './figures.js';
import { type Content, html, type Markup } from './html.js';
import type { Links } from './links.js';
import { failedShareOf, findingList, hintOf, shareOrDash, timeOrDash, titleOf } from './parts.js';

const backLink = (links: Links): Markup => html`<a id="back" href="${links.overview}">← All caches</a>`;

const pair = (name: string, value: string, note?: string): Markup =>
  html`<div><dt>${name}</dt><dd>${value}${note && html`<small>${note}</small>`}</dd></div>`;

/** The options that the figures depend on, as they would be written. */
function optionsOf(settings: Settings): string {
  const durations = (['staleAfter', 'waitAfter', 'expireAfter', 'keepWarm'] as const).flatMap((name) => {
    const value = settings[name];
    if (value === Infinity || (name === 'keepWarm' && !value)) return [];
    return `${name}: ${typeof value === 'number' ? `'${durationText(value)}'` : 'a function'}`;
  });
  return [...durations, `maxEntries: ${settings.maxEntries}`].join(', ');
}

function tiles({ row, group, now }: Summary): Markup {
  const { traffic } = group;
  const { age, loadTime, lastError } = row;
  return html`<dl class="card tiles">
    ${pair('Hit rate', shareOrDash(row.hitRate), `of ${counted(traffic.calls, 'call')}`)}
    ${pair('Median age', timeOrDash(age?.p50), age && `p99 ${timeSpan(age.p99)}`)}
    ${pair('Median load', timeOrDash(loadTime?.p50), loadTime && `p99 ${timeSpan(loadTime.p99)}`)}
    ${pair('Unchanged', shareOrDash(row.unchanged), traffic.compared ? `of ${whole(traffic.compared)} refreshes` : undefined)}
    ${pair('Failed loads', failedShareOf(group), `${whole(traffic.failures.count)} of ${whole(traffic.loadTimes.count)}`)}
    ${pair('Last error', lastError ? `${timeSpan(now - lastError.time)} ago` : 'none', lastError?.name)}
  </dl>`;
}

function measurements(summary: Summary, watched: number): Content {
  const { group, row, now } = summary;
  const message = row.lastError?.message;
  return html`
    ${row.findings.length ? html`<div class="card">${findingList(row.findings)}</div>` : html`<p class="card good">No findings.</p>`}
    <h2>Since the watching began <span class="muted">${timeSpan(watched)} ago</span></h2>
    ${tiles(summary)}
    ${message && html`<dl class="card">${pair('Message of the last error', message)}</dl>`}
    <div class="charts">
      ${sizesFigure(summary)}${lifetimesFigure(summary)}${agesFigure(summary)}
      <figure class="card">
        <figcaption><b>Calls in the last ten minutes</b><small>${LEGEND}</small></figcaption>
        ${callsChart(group.traffic.timeline.recent(now), now)}
      </figure>
    </div>`;
}

export function detail(summary: Summary, watched: number, showData: boolean, links: Links): Markup {
  const { group, row, settings } = summary;
  return html`
    <div>
      ${backLink(links)}
      <h1>${titleOf(group)}</h1>
      ${settings && html`<code class="muted">${optionsOf(settings)}</code>`}${hintOf(group)}
    </div>
    ${settings && measurements(summary, watched)}
    <section class="card">
      <h2>Counters <span class="muted">from <code>stats()</code>, since the wrapper was made</span></h2>
      <dl class="pairs">${Object.entries(row.stats).map(([name, count]) => pair(name, whole(count)))}</dl>
    </section>
    ${showData && settings && entryList(summary)}`;
}

export const missing = (links: Links): Markup => html`
  <div>${backLink(links)}<h1>No such cache</h1></div>
  <p class="card">This process has no open wrapper by that name.</p>`;
