// Finds the loops that a user names.
import { LoopsmithError } from '../ir/errors.js';
import type { Kernel } from '../ir/kernel.js';
import type { Loop, Stmt } from '../ir/stmt.js';
import { childrenOf, mapStmts, statementsIn } from '../ir/walk.js';

/** A loop and its place in the tree. */
export interface Site {
  readonly loop: Loop;
  /** The loops and conditions around it, outermost first. */
  readonly ancestors: readonly Stmt[];
  /** The list that it stands in. */
  readonly siblings: readonly Stmt[];
  /** The shortest address that means this loop alone. */
  readonly address: string;
}

/** A stage that is used twice shares its nodes; places can be told apart only in a copy. */
export function withDistinctNodes<K extends Kernel>(kernel: K): K {
  const all = statementsIn(kernel.body);
  if (new Set(all).size === all.length) return kernel;
  return { ...kernel, body: mapStmts(kernel.body, (stmt) => ({ ...stmt })) };
}

/** Rewrites from the inside out. What does not change stays the same node, with all that is known of it. */
export function mapSparsely(
  body: readonly Stmt[],
  rewrite: (stmt: Stmt, original: Stmt) => Stmt | readonly Stmt[],
): readonly Stmt[] {
  const result = body.flatMap((stmt) => {
    if (stmt.kind === 'assign') return rewrite(stmt, stmt);
    if (stmt.kind === 'loop') {
      const inner = mapSparsely(stmt.body, rewrite);
      return rewrite(inner === stmt.body ? stmt : { ...stmt, body: inner }, stmt);
    }
    const [whenTrue, whenFalse] = [stmt.whenTrue, stmt.whenFalse].map((arm) =>
      mapSparsely(arm, rewrite),
    );
    return rewrite(
      whenTrue === stmt.whenTrue && whenFalse === stmt.whenFalse
        ? stmt
        : { ...stmt, whenTrue, whenFalse },
      stmt,
    );
  });
  return result.length === body.length && result.every((stmt, k) => stmt === body[k])
    ? body
    : result;
}

/** `body` with `replacement` in the place of `members`, which are neighbours. */
export function replaced(
  body: readonly Stmt[],
  members: readonly Stmt[],
  replacement: readonly Stmt[],
): readonly Stmt[] {
  return mapSparsely(body, (stmt, original) =>
    original === members[0] ? replacement : members.includes(original) ? [] : stmt,
  );
}

/** In program order. The kernel's nodes must be distinct. */
export function sitesIn(kernel: Kernel): Site[] {
  const places: Omit<Site, 'address'>[] = [];
  const visit = (siblings: readonly Stmt[], ancestors: readonly Stmt[]): void => {
    for (const stmt of siblings) {
      if (stmt.kind === 'loop') places.push({ loop: stmt, ancestors, siblings });
      const lists = stmt.kind === 'if' ? [stmt.whenTrue, stmt.whenFalse] : [childrenOf(stmt)];
      for (const list of lists) visit(list, [...ancestors, stmt]);
    }
  };
  visit(kernel.body, []);
  const tally = (names: readonly (string | undefined)[]): Map<string | undefined, number> =>
    names.reduce((counts, name) => counts.set(name, (counts.get(name) ?? 0) + 1), new Map());
  const labels = tally(places.map(({ loop }) => loop.label));
  const [iterators, seen] = [tally(places.map(({ loop }) => loop.iterator.name)), tally([])];
  return places.map((place) => {
    const [{ label }, { name }] = [place.loop, place.loop.iterator];
    seen.set(name, (seen.get(name) ?? 0) + 1);
    if (label && labels.get(label) === 1) return { ...place, address: label };
    const alone = iterators.get(name) === 1 && !labels.has(name);
    return { ...place, address: alone ? name : `${name}#${seen.get(name)}` };
  });
}

/** Whether the statement has that label, or assigns to an array of that name. */
export function answersTo(stmt: Stmt, name: string): boolean {
  if (stmt.kind === 'if') return false;
  return stmt.label === name || (stmt.kind === 'assign' && stmt.target.array === name);
}

function matching(sites: readonly Site[], address: string): Site[] {
  const [, scope, name, ordinal] = /^(?:(\w+)\.)?(\w+)(?:#(\d+))?$/.exec(address) ?? [];
  const labelled = sites.filter(({ loop }) => loop.label === address);
  if (labelled.length) return labelled;
  const named = sites.filter(
    ({ loop, ancestors }) =>
      loop.iterator.name === name &&
      (!scope || [...ancestors, ...statementsIn([loop])].some((stmt) => answersTo(stmt, scope))),
  );
  return ordinal ? named.filter((_, k) => k + 1 === Number(ordinal)) : named;
}

const quoted = (sites: readonly Site[]): string =>
  [...new Set(sites)].map(({ address }) => `'${address}'`).join(', ');

/** How the loops of one transformation must lie to each other. */
export interface Relation {
  holds(earlier: Site, later: Site): boolean;
  /** Completes "The loops are not …". */
  readonly description: string;
  readonly remedy: string;
}

export const NESTED: Relation = {
  holds: (a, b) => a.ancestors.includes(b.loop) || b.ancestors.includes(a.loop),
  description: 'nested in each other',
  remedy: 'Name different loops of one nest.',
};

export const IN_SEQUENCE: Relation = {
  holds: (a, b) =>
    b.siblings === a.siblings && a.siblings.indexOf(a.loop) < a.siblings.indexOf(b.loop),
  description: 'one after the other in the same block',
  remedy: 'Name the earlier loop first, and fuse the loops around them before these.',
};

/** One loop for each address. An address may fit several, if only one choice meets the relation. */
export function resolve(kernel: Kernel, addresses: readonly string[], relation?: Relation): Site[] {
  const sites = sitesIn(kernel);
  let choices: Site[][] = [[]];
  for (const address of addresses) {
    const found = typeof address === 'string' ? matching(sites, address) : [];
    if (!found.length) {
      throw new LoopsmithError(`${kernel.name} has no loop '${String(address)}'`, {
        location: kernel.location,
        remedy: sites.length ? `Its loops are ${quoted(sites)}.` : 'It has no loops at all.',
      });
    }
    choices = choices.flatMap((chosen) =>
      found
        .filter((site) => chosen.every((earlier) => relation!.holds(earlier, site)))
        .map((site) => [...chosen, site]),
    );
    if (!choices.length) {
      const names = addresses.map((each) => `'${each}'`).join(' and ');
      throw new LoopsmithError(`the loops ${names} are not ${relation!.description}`, {
        location: found[0].loop.location,
        remedy: relation!.remedy,
      });
    }
  }
  if (choices.length === 1) return choices[0];
  const open = addresses.findIndex((_, k) => choices.some((choice) => choice[k] !== choices[0][k]));
  throw new LoopsmithError(`'${addresses[open]}' names more than one loop of ${kernel.name}`, {
    location: choices[0][open].loop.location,
    remedy: `Write one of ${quoted(choices.map((choice) => choice[open]))}, or label the loop.`,
  });
}

export function outermostFirst(sites: readonly Site[]): Site[] {
  return sites.toSorted((a, b) => a.ancestors.length - b.ancestors.length);
}
