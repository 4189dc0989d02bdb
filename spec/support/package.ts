// A new npm project with the packed package in it, made without a registry.
import { execFileSync } from 'node:child_process';
import { chmodSync, cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';

const run = (cwd, command, ...args) =>
  execFileSync(command, args, { cwd, encoding: 'utf8', stdio: 'pipe' });

/** Types are not checked, which takes most of a build's time. */
function pack(folder) {
  const { scripts, ...manifest } = JSON.parse(readFileSync('package.json', 'utf8'));
  const quickly = ['--noCheck', '--declaration', 'false', '--outDir', join(folder, 'dist')];
  run('.', 'npx', ...scripts.build.split(' '), ...quickly);
  cpSync('examples', join(folder, 'examples'), { recursive: true });
  writeFileSync(join(folder, 'package.json'), JSON.stringify(manifest));
  return { manifest, tarball: join(folder, run(folder, 'npm', 'pack', '--silent').trim()) };
}

/** Returns the project's folder. Only the package's declared dependencies are linked into it. */
export function projectIn(folder) {
  const { manifest, tarball } = pack(join(folder, 'packed'));
  const project = join(folder, 'project');
  const installed = (...path) => join(project, 'node_modules', ...path);
  const link = (target, path) => {
    mkdirSync(dirname(path), { recursive: true });
    symlinkSync(target, path);
  };
  mkdirSync(installed('loopsmith'), { recursive: true });
  run(project, 'npm', 'init', '-y');
  run(installed('loopsmith'), 'tar', 'xzf', tarball, '--strip-components=1');
  for (const name of [...Object.keys(manifest.dependencies), '.bin/tsx', '.bin/esbuild'])
    link(resolve('node_modules', name), installed(name));
  chmodSync(installed('loopsmith', manifest.bin.loopsmith), 0o755);
  link(installed('loopsmith', manifest.bin.loopsmith), installed('.bin/loopsmith'));
  return project;
}
