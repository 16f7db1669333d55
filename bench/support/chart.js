const PANEL = { left: 150, width: 480, height: 72, gap: 26, top: 84 };
const COLOURS = { answered: '#1f6feb', failed: '#d1242f', ink: '#1f2328', faint: '#59636e' };
const MAX_MILLISECONDS = 70;

const text = (x, y, content, attributes = '') => `<text x="${x}" y="${y}" ${attributes}>${content}</text>`;
const faint = (anchor = 'start') => `fill="${COLOURS.faint}" font-size="12" text-anchor="${anchor}"`;

function drawPanel({ subject, calls, summary }, top, x, { seconds, outage }) {
  const y = (milliseconds) => Math.round(top + (PANEL.height - 4) * (1 - Math.min(milliseconds / MAX_MILLISECONDS, 1)));
  const dots = (failed) => {
    const points = calls
      .filter((call) => call.failed === failed)
      .map((call) => `M${x(call.at)} ${y(call.milliseconds)}h0`);
    const colour = failed ? COLOURS.failed : COLOURS.answered;
    return `<path d="${[...new Set(points)].join('')}" stroke="${colour}" stroke-width="3" stroke-linecap="round"/>`;
  };
  const band = (from, to, fill) =>
    `<rect x="${x(from)}" y="${top}" width="${x(to) - x(from)}" height="${PANEL.height}" fill="${fill}"/>`;
  return [
    band(0, seconds, '#f6f8fa'),
    band(...outage, '#ffebe9'),
    text(16, top + 40, subject, 'font-weight="600"'),
    ...[0, 50].map((mark) => text(PANEL.left - 8, y(mark) + 4, `${mark} ms`, faint('end'))),
    dots(false),
    dots(true),
    ...summary.map((line, index) => text(x(seconds) + 16, top + 18 + index * 21, line, 'font-size="13"')),
  ];
}

/** One panel for each run, with a dot for each call at its time and latency. */
export function drawChart(runs, scenario) {
  const { seconds, outage, callsPerSecond, keys, latency } = scenario;
  const topOf = (index) => PANEL.top + index * (PANEL.height + PANEL.gap);
  const bottom = topOf(runs.length) - PANEL.gap;
  const x = (at) => Math.round(PANEL.left + (at / seconds) * PANEL.width);
  return `${[
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 840 ${bottom + 36}" font-family="Helvetica, Arial, sans-serif" font-size="14" fill="${COLOURS.ink}" role="img">`,
    '<title>Latency of each call through an outage</title>',
    '<rect width="100%" height="100%" fill="#fff"/>',
    text(16, 28, 'Latency of each call through an outage', 'font-size="17" font-weight="600"'),
    text(
      16,
      48,
      `${callsPerSecond} calls a second on ${keys} keys; the origin takes ${latency} ms. Failed calls are red.`,
      faint(),
    ),
    text(x((outage[0] + outage[1]) / 2), PANEL.top - 8, 'origin down', faint('middle')),
    ...runs.flatMap((run, index) => drawPanel(run, topOf(index), x, scenario)),
    ...[0, ...outage, seconds].map((at) => text(x(at), bottom + 20, `${at} s`, faint('middle'))),
    '</svg>',
  ].join('\n')}\n`;
}
