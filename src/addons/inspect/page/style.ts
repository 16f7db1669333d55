import { html } from './html.js';

export const STYLE = html`
:root {
  color-scheme: light dark;
  --page: #f6f7f9; --card: #fff; --line: #e0e4ea; --text: #1b2330; --muted: #586374;
  --accent: #1f63d6; --soft: #a9c3ee; --miss: #e39a2d; --good: #17753f;
  --warn: #854d00; --warn-back: #fdf0d5; --bad: #b3231c; --bad-back: #fde7e5;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #10141a; --card: #191f28; --line: #2d3643; --text: #e6eaf0; --muted: #9ca8b8;
    --accent: #74a9ff; --soft: #4a70ad; --miss: #d99a3d; --good: #62cf8e;
    --warn: #f3c56f; --warn-back: #3b2e12; --bad: #ff9c94; --bad-back: #451f1d;
  }
}
* { box-sizing: border-box; }
body {
  max-width: 1120px; margin: 0 auto; padding: 16px 24px 48px; background: var(--page); color: var(--text);
  font: 15px/1.45 system-ui, sans-serif; font-variant-numeric: tabular-nums;
}
h1, h2, p, dl, dd, ul, figure { margin: 0; padding: 0; }
h1 { font-size: 24px; line-height: 1.25; }
h2, figcaption b { font-size: 15px; font-weight: 600; }
h1, a, li, dd, .data td { overflow-wrap: anywhere; }
a { color: var(--accent); text-decoration: none; }
a:hover { text-decoration: underline; }
:focus-visible { outline: 2px solid var(--accent); outline-offset: 2px; border-radius: 2px; }
code { font: 13px ui-monospace, monospace; }
header { display: flex; flex-wrap: wrap; gap: 4px 16px; align-items: center; margin-bottom: 16px; font-size: 14px; }
header b { margin-right: auto; }
button {
  min-width: 76px; padding: 4px 10px; border: 1px solid var(--line); border-radius: 6px; background: var(--card);
  color: inherit; font: inherit; cursor: pointer;
}
main { display: grid; grid-template-columns: minmax(0, 1fr); gap: 16px; }
.muted, dt, thead th, small { color: var(--muted); font-weight: 400; }
small { display: block; font-size: 13px; }
.good { color: var(--good); }
#trouble { color: var(--bad); }
.card { padding: 16px; border: 1px solid var(--line); border-radius: 10px; background: var(--card); }
.card > h2 { margin-bottom: 8px; }
main > h2 { margin-bottom: -8px; }

.list { padding: 0 16px; }
table { width: 100%; border-collapse: collapse; }
th, td { padding: 10px 0 10px 12px; text-align: right; }
th:first-child, td:first-child, .data th, .data td { padding-left: 0; text-align: left; }
thead th { font-size: 13px; vertical-align: bottom; }
tbody { border-top: 1px solid var(--line); }
.list thead th, .list th ~ td { padding-left: 28px; white-space: nowrap; }
.list thead th:first-child { width: 100%; padding-left: 0; }
.list tr + tr td { padding-top: 0; }
.calls { display: flex; gap: 8px; align-items: center; justify-content: end; }
.calls span { min-width: 52px; }
.spark { width: 236px; height: 26px; border-bottom: 1px solid var(--line); }
.data { table-layout: fixed; }
.data th, .data td { padding: 6px 12px 6px 0; vertical-align: top; }
.data thead th:first-child { width: 28%; }
.data thead th:nth-child(2) { width: 76px; }

.findings { display: grid; gap: 8px; list-style: none; }
.findings li { display: grid; grid-template-columns: 116px minmax(0, 1fr); gap: 2px 12px; align-items: baseline; }
.list .findings { font-size: 14px; }
.findings code { padding: 1px 4px; border-radius: 4px; background: var(--line); font-weight: 600; }
.badge {
  padding: 1px 8px; border-radius: 10px; background: var(--warn-back); color: var(--warn);
  font-size: 12px; font-weight: 600; text-align: center; white-space: nowrap;
}
.badge.failing { background: var(--bad-back); color: var(--bad); }

.tiles { display: grid; grid-template-columns: repeat(6, minmax(0, 1fr)); gap: 16px; }
.tiles dd { font-size: 22px; font-weight: 600; }
dt { font-size: 13px; }
.pairs { display: grid; grid-template-columns: repeat(auto-fill, minmax(90px, 1fr)); gap: 8px 16px; }
.charts { display: grid; grid-template-columns: repeat(3, minmax(0, 1fr)); gap: 16px; }
.charts figure { display: flex; flex-direction: column; gap: 8px; }
.charts figure:last-child { grid-column: 1 / -1; }
.charts figure > svg, .charts figure > p { margin: auto; }
.charts figure > svg { width: 100%; max-width: 420px; margin-bottom: 0; }
.charts figure > p { padding: 24px 8px; text-align: center; }
.history { display: block; width: 100%; height: 100px; overflow: visible; }
.plot { margin-top: auto; padding: 16px 0 40px 58px; }
svg text { fill: var(--muted); font-size: 12px; text-anchor: middle; }
svg text.end { text-anchor: end; }
svg text.value { fill: var(--text); paint-order: stroke; stroke: var(--card); stroke-width: 4px; }
svg text.own { fill: var(--text); font-weight: 700; }
svg line { stroke: var(--line); }
rect, path { fill: var(--soft); }
rect.own { fill: var(--accent); }
.waits { fill: var(--miss); }
.key { width: 10px; height: 10px; margin: 0 4px 0 8px; }
.key:first-child { margin-left: 0; }

@media (max-width: 1080px) {
  .spark { width: 118px; }
}
@media (max-width: 900px) {
  .wide { display: none; }
  .tiles { grid-template-columns: repeat(3, minmax(0, 1fr)); }
  .charts { grid-template-columns: repeat(2, minmax(0, 1fr)); }
  .charts figure:last-child { grid-column: auto; }
  .history { height: 170px; }
}
@media (max-width: 720px) {
  body { padding: 12px 12px 32px; }
  .list { padding: 0 12px; }
  .list thead th, .list th ~ td { padding-left: 14px; white-space: normal; }
  .calls { flex-direction: column; gap: 0; align-items: end; }
  .calls span { color: var(--muted); font-size: 13px; }
  .spark { width: 84px; }
  .findings li { grid-template-columns: minmax(0, 1fr); justify-items: start; }
}
@media (max-width: 620px) {
  .tiles { grid-template-columns: repeat(2, minmax(0, 1fr)); }
  .charts { grid-template-columns: minmax(0, 1fr); }
}
`;
