const ts = require('typescript');

const experimentalDecorators = process.env.DECORATORS === 'experimental';
const options = { target: ts.ScriptTarget.ES2022, module: ts.ModuleKind.CommonJS, experimentalDecorators };

module.exports = { process: (source) => ({ code: ts.transpile(source, options) }) };
