const experimentalDecorators = process.env.DECORATORS === 'experimental';

export default {
  esbuild: { target: 'es2022', tsconfigRaw: { compilerOptions: { experimentalDecorators } } },
  test: { globals: true, testTimeout: 20_000 },
};
