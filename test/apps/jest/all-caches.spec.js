const { allCaches, swr } = require('swr-memo');
const { derived } = require('swr-memo/derived');

test('allCaches reaches a source, and through it a derived value', async () => {
  let loads = 0;
  const source = swr(async () => ++loads, { tags: () => ['count'] });
  const page = swr(derived([source], async () => `page ${await source()}`));
  expect([await page(), await page()]).toEqual(['page 1', 'page 1']);
  await allCaches.invalidateTag('count');
  expect(await page()).toBe('page 2');
});
