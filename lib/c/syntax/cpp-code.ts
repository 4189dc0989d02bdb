// The C++ spellings inside one declaration or function that have a twin in C.
//
//   constexpr float k = static_cast<float>(std::abs(n));   const float k = ((float)(abs(n)));
import { type CppMark, cppMarks } from './cpp-marks.js';
import { BASE_TYPES } from './keywords.js';
import type { Rewriting } from './rewriting.js';
import { closingOf, spell } from './tokens.js';

const SPELLINGS = new Map([
  ['constexpr', 'const'],
  ['auto', '__auto_type'],
  ['nullptr', '0'],
  ['__null', '0'],
  ['alignas', '_Alignas'],
  ['thread_local', '_Thread_local'],
  ['static_assert', '_Static_assert'],
  ...['and &&', 'or ||', 'not !', 'xor ^'].map((pair) => pair.split(' ') as [string, string]),
]);
const FOREIGN_WORDS = /^(new|delete|this|throw|try|operator|decltype|typename|dynamic_cast)$/;
const LAYOUT = /^_*(aligned|packed|vector_size|mode|cleanup)_*$/;
const STANDARD_TYPE = /^(u?int\w+_t|size_t|ptrdiff_t|FILE|clock_t|time_t)$/;

/** The names that `using` has brought from `std`; `*` stands for all. */
export type Usings = Set<string>;

export const isScope = (edit: Rewriting, k: number): boolean =>
  edit.text(k) === ':' && edit.text(k + 1) === ':' && !edit.tokens[k + 1].gap;

export function mark(edit: Rewriting, k: number, note: CppMark): void {
  const [token] = edit.current(k, k + 1);
  if (token) cppMarks.set(token, { ...cppMarks.get(token), ...note });
}

/** The `>` that closes the `<` at `open`. */
export function closingAngle(edit: Rewriting, open: number): number {
  let k = open;
  for (let depth = 1; depth > 0 && k < edit.tokens.length;) {
    k = edit.next(k + 1, '<', '>', '>>');
    depth += edit.text(k) === '<' ? 1 : -edit.text(k).length;
  }
  return k;
}

export class CppCode {
  /** The names of types so far, since `T(x)` is a cast. */
  readonly types = new Set(['bool']);
  /** Each with what it has brought from `std`. */
  readonly namespaces = new Map<string, Usings>();

  constructor(private readonly edit: Rewriting) {}

  /** Reads the `using` at `at`, and gives the position of its semicolon. */
  using(at: number, usings: Usings): number {
    const { edit } = this;
    const end = edit.next(at, ';');
    if (edit.text(at + 2) === '=') {
      this.rewrite(at + 3, end, usings);
      const [name, type] = [edit.tokens[at + 1], edit.current(at + 3, end)];
      const rows = type.findIndex(({ text }) => text === '[');
      const declared = type.toSpliced(rows < 0 ? type.length : rows, 0, name);
      edit.replace(at, end, [...edit.made(at, 'typedef'), ...declared]);
      this.types.add(name.text);
      return end;
    }
    const last = edit.text(end - 1);
    if (edit.text(at + 1) === 'namespace') {
      for (const name of last === 'std' ? ['*'] : (this.namespaces.get(last) ?? []))
        usings.add(name);
    } else {
      for (let k = at + 4; k < end; k++)
        if (this.isFromStd(edit.text(k - 3), edit.text(k))) usings.add(edit.text(k));
    }
    edit.replace(at, end + 1);
    return end;
  }

  private isFromStd(scope: string, name: string): boolean {
    return scope === 'std' || [name, '*'].some((each) => this.namespaces.get(scope)?.has(each));
  }

  rewrite(from: number, to: number, outer: Usings): void {
    const { edit } = this;
    const scopes = [new Set(outer)];
    const lines = [''];
    for (let k = from; k < to; k++) {
      const [text, usings] = [edit.text(k), scopes.at(-1)!];
      if (text === '{') {
        scopes.push(new Set(usings));
        lines.push(lines.at(-1)!);
      } else if (text === '}' || text === ';') {
        if (text === '}' && scopes.length > 1) for (const stack of [scopes, lines]) stack.pop();
        if (lines.at(-1)) mark(edit, k, { usings: lines.at(-1) });
      } else if (text === 'using') {
        const end = this.using(k, usings);
        if (edit.text(k + 2) !== '=')
          lines[lines.length - 1] += `${spell(edit.tokens.slice(k, end))}; `;
        k = end;
      } else if (SPELLINGS.has(text)) {
        edit.replace(k, k + 1, SPELLINGS.get(text));
        if (text !== 'constexpr') mark(edit, k, { written: text });
      } else if (FOREIGN_WORDS.test(text)) mark(edit, k, { foreign: `\`${text}\`` });
      else if (/^(static|const|reinterpret)_cast$/.test(text)) this.namedCast(k);
      else if (isScope(edit, k + 1) && edit.tokens[k].kind === 'word' && text !== 'return')
        k = this.qualified(k);
      else if (isScope(edit, k)) mark(edit, k, { foreign: 'a qualified name' });
      else if (text === '[' && edit.text(k + 1) === '[') k = this.attribute(k);
      else if (edit.tokens[k].kind === 'word' && this.isCalled(k)) {
        if (usings.has(text) || usings.has('*')) mark(edit, k, { isOverloaded: true });
        this.functionalCast(k, k);
      }
    }
  }

  /** As `sqrt(x)` or `(sqrt)(x)`. */
  private isCalled(at: number): boolean {
    let k = at + 1;
    while (this.edit.text(k) === ')') k++;
    return this.edit.text(k) === '(';
  }

  /** Drops `[[…]]` unless it bears on values, and gives the position of its last token. */
  private attribute(at: number): number {
    const { edit } = this;
    const end = closingOf(edit.tokens, at);
    const inside = edit.tokens.slice(at + 2, end - 1);
    const kept = inside.filter(({ text }) => !/^(using|_*gnu_*|:)$/.test(text));
    const [open, close] = [edit.made(at, '__attribute__ ( ('), edit.made(at, ') )')];
    edit.replace(
      at,
      end + 1,
      kept.some(({ text }) => LAYOUT.test(text)) ? [...open, ...kept, ...close] : [],
    );
    return end;
  }

  private namedCast(at: number): void {
    const { edit } = this;
    const close = closingAngle(edit, at + 1);
    edit.replace(at, at + 2, '( (');
    edit.replace(close, close + 1, ')');
    edit.append(closingOf(edit.tokens, close + 1), ')');
    cppMarks.set(edit.current(at, at + 1)[1], { written: `${edit.text(at)}<` });
    mark(edit, close, { written: ' >' });
  }

  /** `float(x)`; the type's name is at `at`, and its qualifier starts at `start`. */
  private functionalCast(start: number, at: number): void {
    const { edit } = this;
    const [text, before] = [edit.text(at), edit.tokens[start - 1]];
    const isType = BASE_TYPES.has(text) || this.types.has(text) || STANDARD_TYPE.test(text);
    if (!isType || edit.text(at + 1) !== '(' || !before) return;
    const close = closingOf(edit.tokens, at + 1);
    const isOperand =
      before.text === 'return' || (before.kind === 'punctuation' && !/^[;{}]$/.test(before.text));
    if (!isOperand || /^[[(]$/.test(edit.text(close + 1))) return;
    edit.prepend(at, '( (');
    edit.append(at, ')');
    edit.append(close, ')');
  }

  /** Drops the qualifier at `at` if it is a namespace, and gives the position of its last token. */
  private qualified(at: number): number {
    const { edit } = this;
    const [scope, name] = [edit.text(at), edit.text(at + 3)];
    const isKnown = scope === 'std' && (STANDARD_TYPE.test(name) || edit.text(at + 4) === '(');
    const outer = cppMarks.get(edit.tokens[at])?.qualifier;
    edit.replace(at, at + 3);
    mark(edit, at + 3, { qualifier: outer ? `${outer}::${scope}` : scope });
    if (this.namespaces.has(scope) && this.isFromStd(scope, name))
      mark(edit, at + 3, { isOverloaded: true });
    if (this.namespaces.has(scope)) return at + 2;
    mark(edit, at + 3, isKnown ? { isOverloaded: true } : { foreign: `${scope}::${name}` });
    this.functionalCast(at, at + 3);
    return at + 3;
  }
}
