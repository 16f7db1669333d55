const shared = { id: 1 };

/** What format-1.json holds, as that format's release stored it under the name 'users'. Neither file may change. */
export const calls = [
  { args: [42], value: { name: 'Zoë', roles: ['admin'], manager: null, note: '\ud800\0\n' } },
  { args: ['42'], value: undefined },
  { args: [], value: [Number.NaN, -0, Infinity, 10n, /a/gi, new URL('https://example.test/')] },
  { args: [{ page: 2, active: true, q: 'a' }], value: new Map([[new Date(5), new Set([shared])]]) },
  { args: [1n, null, undefined, [false, -0]], value: [Buffer.from('abc'), Buffer.alloc(0), Float64Array.of(1.5)] },
  { args: [new Date(5), /a/g, new Map([[1, 2]]), new Set([3])], value: Uint8Array.of(1, 2).buffer },
  { args: [Uint8Array.of(255), new URL('https://example.test/'), Symbol.for('s')], value: [shared, shared] },
  { args: ['x'.repeat(20_000)], value: '' },
];
