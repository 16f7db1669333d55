import { html, type Markup } from './html.js';

export interface Bar {
  readonly label: string;
  readonly value: number;
  /** The bar of the wrapper's present option. */
  readonly isOwn?: boolean;
}

export interface BarChart {
  readonly bars: Bar[];
  readonly xTitle: string;
  readonly yTitle: string;
  /** The top of the y axis, which begins at 0. */
  readonly top: number;
  readonly format: (value: number) => string;
}

const [WIDTH, HEIGHT] = [320, 216];
const [LEFT, TOP, BOTTOM] = [56, 20, 172];

/** The least round number that is not below the value, and whose half is whole. */
export function roundUp(value: number): number {
  const magnitude = 10 ** Math.floor(Math.log10(Math.max(value, 1)));
  return [2, 3, 4, 6, 8, 10].map((step) => step * magnitude).find((top) => top >= value && top % 2 === 0) as number;
}

export function barChart({ bars, xTitle, yTitle, top, format }: BarChart): Markup {
  const yOf = (value: number): number => Math.round(BOTTOM - (value / top) * (BOTTOM - TOP));
  const step = Math.floor((WIDTH - LEFT) / bars.length);
  const gridLine = (value: number): Markup => html`
    <line x1="${LEFT}" x2="${WIDTH}" y1="${yOf(value)}" y2="${yOf(value)}"/>
    <text class="end" x="${LEFT - 6}" y="${yOf(value) + 4}">${format(value)}</text>`;
  const column = ({ label, value, isOwn }: Bar, index: number): Markup => {
    const [x, y, kind] = [LEFT + step * (index + 0.5), yOf(value), isOwn && 'own'];
    return html`
      <rect class="${kind}" x="${x - 16}" y="${y}" width="32" height="${BOTTOM - y}" rx="2"/>
      <text class="value ${kind}" x="${x}" y="${y - 6}">${format(value)}</text>
      <text class="${kind}" x="${x}" y="${BOTTOM + 17}">${label}</text>`;
  };
  const spoken = bars.map(({ label, value, isOwn }) => `${label}${isOwn ? ' (now)' : ''}: ${format(value)}`).join('; ');
  return html`<svg viewBox="0 0 ${WIDTH} ${HEIGHT}" role="img" aria-label="${yTitle} by ${xTitle}. ${spoken}">
    ${[0, top / 2, top].map(gridLine)}${bars.map(column)}
    <text x="${(LEFT + WIDTH) / 2}" y="${HEIGHT - 5}">${xTitle}</text>
    <text transform="translate(10 ${(TOP + BOTTOM) / 2}) rotate(-90)">${yTitle}</text>
  </svg>`;
}
