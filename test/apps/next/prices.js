import { swr } from 'swr-memo';
import { derived } from 'swr-memo/derived';

// Nothing here is kept on globalThis but the count, so pages and route handlers each have wrappers of their own.
globalThis.priceLoads ??= 0;

const getPrice = swr(async () => ++globalThis.priceLoads, { name: 'price', tags: () => ['prices'] });

export const getLabel = swr(
  derived([getPrice], async () => `price ${await getPrice()}`),
  { name: 'label' },
);
