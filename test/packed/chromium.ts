import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { inject, onTestFinished } from 'vitest';
import { serve } from './tools.js';

/** Runs a script in a page of headless Chromium, and resolves with what it posts to `/result`. */
export async function runInChromium(script) {
  let report;
  const result = new Promise((resolve) => {
    report = resolve;
  });
  const site = await serve((request, response) => {
    if (request.url === '/result') report(text(request));
    response.setHeader('Content-Type', request.url === '/page.js' ? 'text/javascript' : 'text/html');
    response.end(request.url === '/page.js' ? script : '<script type="module" src="/page.js"></script>');
  });
  const browser = spawn(
    process.env.CHROMIUM ?? 'chromium',
    [
      ...[
        '--headless',
        '--disable-gpu',
        '--disable-quic',
        '--no-first-run',
        '--disable-sync',
        '--disable-popup-blocking',
      ],
      ...['--disable-background-networking', '--disable-component-update'],
      '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
      ...(process.getuid?.() === 0 ? ['--no-sandbox'] : []),
      `--user-data-dir=${mkdtempSync(join(inject('packed').scratch, 'chromium-'))}`,
      `http://${site.address}/`,
    ],
    { stdio: 'ignore' },
  );
  onTestFinished(async () => {
    site.stop();
    if (browser.kill()) await once(browser, 'exit');
  });
  await once(browser, 'spawn');
  return result;
}
