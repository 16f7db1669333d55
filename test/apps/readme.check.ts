import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject, test } from 'vitest';
import { here, run } from './support.js';

test("the README's first example prints what it says", async () => {
  const { app } = inject('packed');
  const readme = readFileSync(here('../../README.md'), 'utf8');
  const [, code, file, output] = /```js\n(.*?)```\n\n```console\n\$ node (\S+)\n(.*?)\n```/s.exec(readme);
  writeFileSync(join(app, file), code);
  expect(await run(process.execPath, [file], app)).toBe(output);
});
