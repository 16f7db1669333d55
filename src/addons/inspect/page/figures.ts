import type { Settings } from '../../../core/options/settings.js';
import { lifetimeChoices, lifetimeOption, sizeChoices } from '../forecast/variants.js';
import { compact, durationText, HOUR, MINUTE, percent, SECOND } from '../format.js';
import type { Summary } from '../summary.js';
import { type BarChart, barChart, roundUp } from './bar-chart.js';
import { html, type Markup } from './html.js';

const bandsOf = (unit: string, length: number, edges: number[]): { label: string; from: number; to: number }[] =>
  edges.slice(1).map((to, index) => ({
    label: `${edges[index]}–${to}${unit}`,
    from: edges[index] * length,
    to: to * length,
  }));

const AGE_BANDS = [
  ...bandsOf('s', SECOND, [0, 0.1, 0.3, 1, 3, 10, 30, 60]),
  ...bandsOf('m', MINUTE, [1, 3, 10, 30, 60]),
  ...bandsOf('h', HOUR, [1, 3, 12, 24]),
  ...bandsOf('d', 24 * HOUR, [1, 3, 10, 50]),
];
const AGE_BARS = 5;

const PREDICTED = 'The bold bar is measured, the rest predicted.';

const figure = (title: string, subtitle: string, chart: BarChart): Markup =>
  html`<figure class="card"><figcaption><b>${title}</b><small>${subtitle}</small></figcaption>${barChart(chart)}</figure>`;

const noFigure = (title: string, reason: string): Markup =>
  html`<figure class="card"><figcaption><b>${title}</b></figcaption><p class="muted">${reason}</p></figure>`;

/** Why a wrapper whose options allow a prediction has none. */
function obstacleOf({ group }: Summary, wait: string): string {
  if (group.watchers.filter(({ isCalled }) => isCalled).length > 1) {
    return 'Several wrappers of this name are in use, each with its own entries.';
  }
  return `No prediction. It takes ${wait}, and a simulation that agrees with what the cache really did.`;
}

export function sizesFigure(summary: Summary): Markup {
  const { row, settings } = summary;
  const title = 'Would a larger cache help?';
  if (!settings || !sizeChoices(settings).length) {
    return noFigure(title, 'This is not predicted with maxSize, without a bound, or for warm keys that can expire.');
  }
  if (!row.sizes) return noFigure(title, obstacleOf(summary, '100 calls'));
  const bars = row.sizes.map(({ maxEntries, hitRate }) => ({
    label: compact(maxEntries),
    value: hitRate,
    isOwn: maxEntries === settings.maxEntries,
  }));
  return figure(title, PREDICTED, { bars, xTitle: 'maxEntries', yTitle: 'Hit rate', top: 1, format: percent });
}

function whyNoLifetimes(settings: Settings | undefined): string {
  const lifetime = settings?.[lifetimeOption(settings)];
  if (lifetime === Infinity) return 'It has no lifetime of its own. If its values can go out of date, set staleAfter.';
  if (lifetime === 0) return 'Its values are never fresh, so there is no lifetime to vary.';
  return 'This is not predicted with a lifetime function, keepWarm or version.';
}

export function lifetimesFigure(summary: Summary): Markup {
  const { row, settings } = summary;
  const title = 'What does freshness cost?';
  if (!settings || !lifetimeChoices(settings).length) return noFigure(title, whyNoLifetimes(settings));
  if (!row.lifetimes) return noFigure(title, obstacleOf(summary, '100 calls over two lifetimes'));
  const option = lifetimeOption(settings);
  const bars = row.lifetimes.map(({ lifetime, loadsPerHour }) => ({
    label: durationText(lifetime),
    value: loadsPerHour,
    isOwn: lifetime === settings[option],
  }));
  const top = roundUp(Math.max(...bars.map(({ value }) => value)));
  return figure(title, PREDICTED, { bars, xTitle: option, yTitle: 'Loads an hour', top, format: compact });
}

export function agesFigure({ group }: Summary): Markup {
  const { ages } = group.traffic;
  const title = 'How old are the answers?';
  if (!ages.count) return noFigure(title, 'No call has been answered from the cache yet.');
  // The bars end with the band that completes nearly all answers. The first bar takes in all younger bands.
  const last = AGE_BANDS.findIndex(({ to }) => ages.countBelow(to) >= ages.count * 0.999);
  const end = Math.max(last + 1, AGE_BARS);
  const bars = AGE_BANDS.slice(end - AGE_BARS, end).map(({ label, from, to }, index) => ({
    label: index ? label : label.replace(/.*–/, '<'),
    value: (ages.countBelow(to) - (index ? ages.countBelow(from) : 0)) / ages.count,
  }));
  const chart = { bars, xTitle: 'Age', yTitle: 'Cached answers', top: 1, format: percent };
  return figure(title, 'The age of the value that a caller got.', chart);
}
