import { compact, counted } from '../format.js';
import { PERIOD, type Period, TIMELINE_LENGTH } from '../measure/timeline.js';
import { roundUp } from './bar-chart.js';
import { html, type Markup } from './html.js';

const COLUMNS = TIMELINE_LENGTH / PERIOD - 1;

export const totalCalls = (periods: Period[]): number => periods.reduce((sum, { calls }) => sum + calls, 0);

/** The bar of an unfinished period would look like a drop in traffic. */
const finished = (periods: Period[], now: number): Period[] => periods.filter(({ start }) => start + PERIOD <= now);

const busiest = (periods: Period[]): number => Math.max(1, ...periods.map(({ calls }) => calls));

/** One bar for each finished period, with the waits in front. The drawing is 100 high, and stretches to fit. */
function bars(periods: Period[], now: number, top: number): Markup {
  const pathOf = (field: 'calls' | 'waits'): string[] =>
    finished(periods, now).map((period) => {
      const x = COLUMNS - Math.floor((now - period.start) / PERIOD);
      return `M${x} 100v-${Math.ceil((period[field] / top) * 100)}h.8V100z`;
    });
  return html`<svg viewBox="0 0 ${COLUMNS} 100" preserveAspectRatio="none">
    <path d="${pathOf('calls')}"/><path class="waits" d="${pathOf('waits')}"/></svg>`;
}

export const LEGEND = html`<svg class="key" aria-hidden="true"><rect width="10" height="10"/></svg>hits
  <svg class="key" aria-hidden="true"><rect class="waits" width="10" height="10"/></svg>waits`;

export const sparkline = (periods: Period[], now: number): Markup =>
  html`<svg class="spark" aria-hidden="true">${bars(periods, now, busiest(periods))}</svg>`;

/** Its positions are percentages, so that it fills any width and its text keeps its size. */
export function callsChart(periods: Period[], now: number): Markup {
  const top = roundUp(busiest(periods));
  const gridLine = (share: number): Markup => html`
    <line x2="100%" y1="${100 - share * 100}%" y2="${100 - share * 100}%"/>
    <text class="end" x="-6" y="${100 - share * 100}%" dy="4">${compact(top * share)}</text>`;
  const tick = (minutes: number): Markup => html`<text x="${100 - minutes * 10}%" y="100%" dy="17">${minutes}</text>`;
  const spoken = `${counted(totalCalls(periods), 'call')} in the last ten minutes`;
  return html`<div class="plot"><svg class="history" role="img" aria-label="${spoken}">
    ${[0, 0.5, 1].map(gridLine)}${bars(periods, now, top)}${[10, 8, 6, 4, 2, 0].map(tick)}
    <text x="50%" y="100%" dy="37">Minutes ago</text>
    <svg x="-48" y="50%" overflow="visible"><text transform="rotate(-90)">Calls in 10 s</text></svg>
  </svg></div>`;
}
