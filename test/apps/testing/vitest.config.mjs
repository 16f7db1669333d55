export default {
  esbuild: { target: 'es2022' },
  test: { setupFiles: ['context.ts'], testTimeout: 20_000 },
};
