// What the passes did to each array and expression, and why they left the others alone.

import { formatLocation } from '../../ir/errors.js';
import { isScratch, type Kernel } from '../../ir/kernel.js';
import type { Note } from '../../ir/pass.js';
import { Markup, markup, prose, section } from './markup.js';
import type { ShownStep } from './types.js';

interface Entry extends Note {
  readonly pass: string;
}

function item({ pass, changed, message }: Entry): Markup {
  return markup`<li class="${changed ? 'did' : 'left'}"><span class="pass">${pass}</span> ${prose(message)}</li>`;
}

/** Subjects with the same story share a row. */
function list(
  title: string,
  subjects: readonly string[],
  entries: readonly Entry[],
): Markup | false {
  const stories = new Map<string, Markup[]>();
  for (const subject of new Set(subjects)) {
    const own = entries.filter((entry) => entry.subject === subject);
    const location = own.find((entry) => entry.location)?.location;
    const where =
      location &&
      markup` <small>${formatLocation({ ...location, file: location.file.replace(/^.*[\\/]/, '') })}</small>`;
    const { text } = own.length
      ? markup`${own.map(item)}`
      : markup`<li class="left">stays as it is</li>`;
    stories.set(text, [
      ...(stories.get(text) ?? []),
      markup`<p><code>${subject}</code>${where}</p>`,
    ]);
  }
  const rows = [...stories].map(
    ([story, names]) => markup`<div><dt>${names}</dt><dd><ul>${new Markup(story)}</ul></dd></div>`,
  );
  return rows.length > 0 && markup`<h3>${title}</h3><dl class="decisions">${rows}</dl>`;
}

/** A pass that speaks of statements does not say that an array went with them. */
function entriesOf({ name: pass, kernel, notes, skipped }: ShownStep, before: Kernel): Entry[] {
  if (skipped)
    return [{ pass, subject: kernel.name, changed: false, message: `was skipped: ${skipped}` }];
  const accounted = new Set([
    ...kernel.arrays.map(({ name }) => name),
    ...notes.filter(({ changed }) => changed).map(({ subject }) => subject),
  ]);
  const gone = before.arrays
    .filter((array) => isScratch(array) && !accounted.has(array.name))
    .map(({ name, location }) => ({
      subject: name,
      changed: true,
      message: 'is no longer used',
      location,
    }));
  return [...notes, ...gone].map((note) => ({ ...note, pass }));
}

export function decisionsSection(source: Kernel, steps: readonly ShownStep[]): Markup | undefined {
  const kernels = [source, ...steps.map(({ kernel }) => kernel)];
  const entries = steps.flatMap((step, k) => entriesOf(step, kernels[k]));
  const declared = new Set(kernels.flatMap(({ arrays }) => arrays.map(({ name }) => name)));
  const subjects = entries.map(({ subject }) => subject);
  const scratch = source.arrays.filter(isScratch).map(({ name }) => name);
  if (!scratch.length && !subjects.length) return undefined;
  return section(
    'decisions',
    'What happened, and why',
    '✓ marks a change, and – something that a pass left alone.',
    [
      list('Arrays', [...scratch, ...subjects.filter((subject) => declared.has(subject))], entries),
      list(
        'Expressions, statements and loops',
        subjects.filter((subject) => !declared.has(subject)),
        entries,
      ),
    ],
  );
}
