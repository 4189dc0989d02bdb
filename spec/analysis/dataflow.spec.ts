// Dataflow and propagation take short cuts in straight code. STRAIGHT=500 tries more kernels.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Dataflow } from '../../lib/analysis/dataflow.js';
import { fromC, propagate } from '../../lib/index.js';
import { isl, withIsl } from '../../lib/isl/index.js';
import { extract } from '../../lib/model/extract.js';
import { scheduleOf } from '../../lib/model/schedule-tree.js';
import { Dice } from '../../lib/verify/dice.js';
import { assertSameResults } from '../support/agree.js';

const COUNT = Number(process.env.STRAIGHT ?? 9);
const CELLS = ['s', 't', 'r[0]', 'r[1]', 'r[i % 2]', 'a[i]', 'a[i + 1]', 'a[2 * i]'];

/** Few cells, so that writes hide each other, with a test or a loop between them now and then. */
function randomStraightCode(seed) {
  const dice = new Dice(seed);
  const cells = seed % 3 ? CELLS : [...CELLS, 'r[x[i] & 1]'];
  const cell = () => dice.pick(cells);
  const value = () =>
    dice.pick([cell(), `${cell()} + x[i]`, `${cell()} * 3 + ${cell()}`, `i > 1 ? ${cell()} : 5`]);
  const assignment = () => `${dice.pick([cell(), cell(), 'y[i]'])} = ${value()};`;
  const statement = () =>
    dice.chance(0.8)
      ? assignment()
      : `${dice.pick(['if (i % 3)', 'if (i < 2)', 'for (int k = 0; k < 2; k++)'])} { ${assignment()} ${assignment()} }`;
  const sweep = () =>
    `for (int i = 0; i < n; i++) { ${Array.from({ length: 6 }, statement).join(' ')} y[i] += ${cell()}; }`;
  return fromC(`void f(int n, const unsigned x[n], unsigned y[n], unsigned a[2 * n]) {
    unsigned s = 1, t = 2, r[2] = {3, 4};
    ${sweep()} ${dice.chance(0.5) ? sweep() : ''}
  }`);
}

const unionOf = (model, maps) =>
  maps.reduce(
    (union, map) => isl.union_map_add_map(union, map),
    isl.union_map_empty(isl.set_get_space(model.root.symbols.universe)),
  );

/** What isl finds when it is given all writers. */
function sourcesByIsl(model, reader, { array, relation }) {
  const writers = model.writersOf(array.name);
  const writes = writers.map((writer) => writer.relation('writes', array.name));
  const involved = model.statements.filter((each) => each === reader || writers.includes(each));
  let query = isl.union_access_info_from_sink(unionOf(model, [relation]));
  query = isl.union_access_info_set_must_source(query, unionOf(model, writes));
  query = isl.union_access_info_set_schedule(query, scheduleOf(model, involved));
  return isl.union_flow_get_may_dependence(isl.union_access_info_compute_flow(query));
}

test('the sources of each read are those that isl finds', async () => {
  let withinIteration = 0;
  for (let seed = 0; seed < COUNT; seed++) {
    if (seed % 3 === 0) continue;
    const kernel = await randomStraightCode(seed);
    withIsl(() => {
      const model = extract(kernel);
      for (const array of model.declarations.all) {
        for (const flow of new Dataflow().flowsOf(model, array)) {
          const expected = sourcesByIsl(model, flow.reader, flow.access);
          for (const writer of model.writersOf(array.name)) {
            const all = isl.map_from_domain_and_range(writer.domain, flow.reader.domain);
            const wanted = isl.union_map_extract_map(expected, isl.map_get_space(all));
            const found = flow.sources.find((source) => source.writer === writer)?.instances;
            assert.ok(
              found ? isl.map_is_equal(isl.map_reverse(found), wanted) : isl.map_is_empty(wanted),
              `seed ${seed}: ${writer.title} to ${flow.reader.title}`,
            );
          }
          withinIteration += Number(!!flow.withinIteration);
        }
      }
    });
  }
  assert.ok(withinIteration > COUNT);
});

test('propagation through straight code keeps the results', async () => {
  let propagated = 0;
  for (let seed = 0; seed < COUNT; seed++) {
    const source = await randomStraightCode(seed);
    const { kernel, notes } = propagate(source, { extraWork: 10 });
    propagated += notes.filter(({ message }) => message.startsWith('propagated')).length;
    for (const n of [1, 7]) assertSameResults(source, kernel, { n });
  }
  assert.ok(propagated > COUNT);
});

test.run();
