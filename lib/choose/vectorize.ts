import { loopsIn } from '../analysis/trips.js';
import type { Kernel } from '../ir/kernel.js';
import { type MachineName, machineNamed } from '../ir/machine.js';
import { mapStmts } from '../ir/walk.js';

export function forMachine(kernel: Kernel, name: MachineName): Kernel {
  const machine = machineNamed(name).name;
  const body = mapStmts(kernel.body, (stmt) =>
    stmt.kind === 'loop' && !loopsIn(stmt.body).length
      ? { ...stmt, hints: { ...stmt.hints, vectorize: true } }
      : stmt,
  );
  return { ...kernel, body, machine };
}
