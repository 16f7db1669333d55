import { afterEach, beforeAll, beforeEach, describe, expect, test, vi } from 'vitest';
import { compile, DECORATOR_MODES } from './support.js';

// The one function of reflect-metadata that is used. The NestJS application in test/apps has the real package.
let marks;
let warn;
beforeEach(() => {
  marks = [];
  Reflect.getOwnMetadataKeys = (target, name) =>
    marks.filter((mark) => mark.target === target && mark.name === name).map((mark) => mark.key);
  warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
});
afterEach(() => {
  Reflect.deleteProperty(Reflect, 'getOwnMetadataKeys');
  vi.restoreAllMocks();
});

describe.each(DECORATOR_MODES)('under %s', (_, experimentalDecorators) => {
  let decorated;
  beforeAll(async () => {
    ({ decorated } = await import(compile('test/methods/overrides.ts', experimentalDecorators).file));
  });

  const onFunction = (key) => (target, _name, descriptor) =>
    void marks.push({ key, target: descriptor?.value ?? target });
  const onProperty = (key) => (target, name) => void marks.push({ key, target, name });

  /** Makes two instances, and never reads the method. */
  async function construct(decorators) {
    const Jobs = decorated(decorators);
    const instances = [new Jobs(), new Jobs()];
    await null;
    return instances;
  }

  test("another decorator's metadata gets one warning, with its cause and cure", async () => {
    const [jobs] = await construct({ below: onFunction(Symbol('cron')) });
    expect(warn.mock.calls).toEqual([[expect.stringMatching(/^swr-memo: Jobs\.run: .*Symbol\(cron\).*second method/)]]);
    expect([await jobs.run(), await jobs.run(), warn.mock.calls.length]).toEqual([1, 1, 1]);
  });

  test('so does the metadata of a decorator above', async () => {
    await construct({ above: (experimentalDecorators ? onProperty : onFunction)('cron') });
    expect(warn).toHaveBeenCalledOnce();
  });

  test('the warning goes to onError', async () => {
    const onError = vi.fn();
    await construct({ below: onFunction(Object.create(null)), options: { name: 'jobs', onError } });
    expect(onError.mock.calls).toMatchObject([
      [{ source: 'hook', error: { message: expect.stringContaining('jobs: the method carries') } }],
    ]);
    expect(warn).not.toHaveBeenCalled();
  });

  test('options that need an instance are not asked for, and the warning goes to the console', async () => {
    const options = vi.fn();
    await construct({ below: onFunction('cron'), options });
    expect([options.mock.calls.length, warn.mock.calls.length]).toEqual([0, 1]);
  });

  test("TypeScript's own metadata gets none", async () => {
    await construct({ below: (experimentalDecorators ? onProperty : onFunction)('design:paramtypes') });
    expect(warn).not.toHaveBeenCalled();
  });
});
