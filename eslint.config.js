import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import tseslint from 'typescript-eslint';

// Each folder of lib/ may import only the folders listed for it; see docs/architecture.md.
const polyhedral = ['ir', 'isl', 'model', 'analysis'];
const layers = {
  ir: [],
  isl: ['ir'],
  model: ['ir', 'isl'],
  analysis: polyhedral,
  passes: polyhedral,
  lower: polyhedral,
  schedule: [...polyhedral, 'passes', 'lower'],
  choose: [...polyhedral, 'passes', 'lower', 'schedule'],
  emit: [...polyhedral, 'lower'],
  run: [...polyhedral, 'choose', 'emit', 'c'],
  c: polyhedral,
  report: [...polyhedral, 'passes', 'schedule', 'emit'],
  verify: [...polyhedral, 'run'],
  testing: [...polyhedral, 'passes', 'schedule', 'emit', 'run', 'verify'],
  optimize: [
    ...polyhedral,
    'passes',
    'lower',
    'schedule',
    'choose',
    'run',
    'emit',
    'report',
    'verify',
  ],
};

function importsOnly(own, allowed) {
  const barred = [...Object.keys(layers), 'cli'].filter((l) => l !== own && !allowed.includes(l));
  const patterns = [
    {
      regex: `^(\\.\\./)+(lib/)?(${barred.join('|')})/`,
      message: `${own} may import only: ${allowed.join(', ') || 'itself'}.`,
    },
  ];
  const paths = ['isl', 'run'].includes(own)
    ? []
    : [{ name: 'koffi', message: 'Only lib/isl touches libisl.' }];
  return { 'no-restricted-imports': ['error', { patterns, paths }] };
}

export default defineConfig(
  { ignores: ['dist', 'docs/api', '.soak'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    files: ['{lib,dsl,examples,bench}/**/*.ts'],
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
    },
  },
  ...Object.entries(layers).map(([layer, allowed]) => ({
    files: [`lib/${layer}/**/*.ts`],
    rules: importsOnly(layer, allowed),
  })),
  // From here `../c/` is the C emitter, not the C reader.
  { files: ['lib/emit/hls/*.ts'], rules: importsOnly('emit', [...polyhedral, 'lower', 'c']) },
  // From here `../lower/` is the C reader's own.
  { files: ['lib/c/*/*.ts'], rules: importsOnly('c', [...polyhedral, 'lower']) },
  { files: ['dsl/**/*.ts'], rules: importsOnly('dsl', ['ir']) },
);
