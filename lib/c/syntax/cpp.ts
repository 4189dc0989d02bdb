// Brings the declarations of a C++ file to C. Templates and classes stay, marked as foreign, so that
// they are refused only if the kernel uses them.
import { closingAngle, CppCode, isScope, mark, type Usings } from './cpp-code.js';
import { cppMarks } from './cpp-marks.js';
import { ANNOTATIONS, TAGS } from './keywords.js';
import { Rewriting } from './rewriting.js';
import { closingOf, isOpening, type Tokens } from './tokens.js';

const BUILT_IN = 'typedef _Bool bool ; static const bool true = 1 ; static const bool false = 0 ;';

interface Extent {
  /** The position of its last token. */
  readonly end: number;
  /** For a function: the end of its parameters, and the start of its body. */
  readonly head?: number;
  readonly body?: number;
}

class CppFile {
  private readonly code: CppCode;
  /** The named namespaces around what is being read. */
  private readonly scope: string[] = [];

  constructor(private readonly edit: Rewriting) {
    this.code = new CppCode(edit);
  }

  declarations(from: number, to: number, usings: Usings): void {
    for (let k = from; k < to; k++) {
      if (this.edit.tokens[k].kind !== 'pragma') k = this.declaration(k, usings);
    }
  }

  /** Gives the position of the declaration's last token. */
  private declaration(at: number, usings: Usings): number {
    const { edit, code } = this;
    const { system } = edit.tokens[at];
    const isLinkage = edit.text(at) === 'extern' && edit.text(at + 1).startsWith('"');
    const isNamespace =
      [at, at + 1].some((k) => edit.text(k) === 'namespace') && edit.text(at) !== 'using';
    const open = isNamespace ? edit.next(at, '{', ';') : at + 2;
    if ((isLinkage || isNamespace) && edit.text(open) === '{') {
      const close = closingOf(edit.tokens, open);
      edit.replace(at, (isNamespace && system ? close : open) + 1);
      edit.replace(close, close + 1);
      if (isNamespace && system) return close;
      const depth = this.scope.length;
      let inner = usings;
      for (let k = isNamespace ? edit.next(at, 'namespace') + 1 : open; k < open; k += 3) {
        const name = edit.text(k);
        if (ANNOTATIONS.has(name) || name === '[') break;
        // A namespace may be opened again, and what an inline one uses is seen around it.
        if (edit.text(at) !== 'inline')
          inner = new Set([...inner, ...(code.namespaces.get(name) ?? [])]);
        code.namespaces.set(name, inner);
        this.scope.push(name);
      }
      this.declarations(open + 1, close, inner);
      this.scope.length = depth;
      return close;
    }
    if (edit.text(at) === 'using') return code.using(at, usings);
    const start = isLinkage ? at + 2 : at;
    const extent = this.extentOf(start);
    const isC = edit.text(at + 1) !== '"C++"' && edit.text(start) !== 'template';
    if (system && (!isC || extent.body || this.isClass(start, extent)))
      edit.replace(at, extent.end + 1);
    else {
      // Without a body, `extern "C" int n;` is a mere declaration.
      if (isLinkage) edit.replace(extent.body ? at : at + 1, start);
      if (!system) this.own(start, extent, usings);
      this.nameTag(start, extent);
    }
    return extent.end;
  }

  private extentOf(from: number): Extent {
    const { edit } = this;
    let [head, isInitialised]: [number | undefined, boolean] = [undefined, false];
    for (let k = from; k < edit.tokens.length; k++) {
      const text = edit.text(k);
      if (text === ';') return { end: k };
      if (text === 'template' && edit.text(k + 1) === '<') k = closingAngle(edit, k + 1);
      else if (text === 'operator') k = edit.next(k + 2, '(') - 1;
      else if (text === '=') isInitialised = true;
      else if (ANNOTATIONS.has(text) || text === 'alignas') k = closingOf(edit.tokens, k + 1);
      else if (isOpening(edit.tokens[k])) {
        const close = closingOf(edit.tokens, k);
        const initialises = /^[,{]$/.test(edit.text(close + 1));
        if (text === '{' && head && !isInitialised && !initialises)
          return { end: close, head, body: k };
        if (text === '(') head ??= close;
        k = close;
      }
    }
    return { end: edit.tokens.length - 1 };
  }

  /** A struct is a class if it has more than fields. */
  private isClass(from: number, { end, body }: Extent): boolean {
    const { edit } = this;
    const open = edit.next(from, '{', '=', ';');
    const head = edit.tokens.slice(from, open).map(({ text }) => text);
    if (head.includes('class')) return !body;
    if (body || open > end || edit.text(open) !== '{' || !head.some((text) => TAGS.has(text)))
      return false;
    if (head.includes(':')) return true;
    const members = head.includes('enum')
      ? []
      : edit.tokens.slice(open + 1, closingOf(edit.tokens, open));
    return members.some(
      ({ text }, k) =>
        /^(=|public|private|protected|static|operator|virtual|using)$/.test(text) ||
        (text === '{' && /^(\)|const|noexcept)$/.test(members[k - 1]?.text)) ||
        (text === '{' &&
          !members.slice(Math.max(0, k - 2), k).some((each) => TAGS.has(each.text))) ||
        (text === ')' &&
          /^(;|const)$/.test(members[k + 1]?.text) &&
          members[k - 1].text !== ')' &&
          !members.some((each, j) => each.text === '(' && members[j + 1].text === '*')),
    );
  }

  private own(start: number, extent: Extent, usings: Usings): void {
    const { edit, code } = this;
    const { end, head, body } = extent;
    const isTemplate = edit.text(start) === 'template';
    const from =
      isTemplate && edit.text(start + 1) === '<' ? closingAngle(edit, start + 1) + 1 : start;
    code.rewrite(from, end + 1, usings);
    edit.replace(start, from);
    // Its name is found only after a type that is known.
    const unknown = edit.tokens
      .slice(start, from)
      .filter((_, k) => /^(class|typename)$/.test(edit.text(start + k - 1)));
    for (let k = from; k < (head ?? end); k++) {
      if (unknown.some(({ text }) => text === edit.text(k))) edit.replace(k, k + 1, 'int');
    }
    const name = edit.next(from, '(');
    const last = edit.next(from, '(', '[', '=', '{', ';') - 1;
    // As in `int detail::twice(int v) { … }`.
    const qualifier = cppMarks.get(edit.tokens[last])?.qualifier;
    mark(edit, end, { scope: [...this.scope, ...(qualifier ? [qualifier] : [])].join('::') });
    const operator = edit.next(from, 'operator', '{', ';');
    if (edit.text(operator) === 'operator' && !isScope(edit, operator - 2))
      mark(edit, end, { operator: edit.text(operator + 1) });
    if (body) edit.replace(head! + 1, body);
    const isMethod = !!body && isScope(edit, name - 3) && !code.namespaces.has(edit.text(name - 4));
    const isOperator =
      !!body && edit.tokens.slice(from, head).some(({ text }) => text === 'operator');
    const isClass = isMethod || isOperator || this.isClass(from, extent);
    if (edit.text(from) === 'class') edit.replace(from, from + 1, 'struct');
    if (edit.text(from) === 'typedef') code.types.add(edit.text(end - 1));
    if (!isTemplate && !isClass) return;
    // No one is likely to mean such a function when they name none.
    if (body) edit.prepend(from, 'static');
    mark(edit, end, { foreign: isTemplate ? 'a template' : 'a class', isMember: isMethod });
  }

  /** The tag of a struct or an enum is the name of a type too. */
  private nameTag(start: number, { end, body }: Extent): void {
    const { edit } = this;
    const at = edit.text(start) === 'template' ? closingAngle(edit, start + 1) + 1 : start;
    const tag = edit.text(at) === 'class' ? 'struct' : edit.text(at);
    const name = edit.text(at + (edit.text(at + 1) === 'class' ? 2 : 1));
    const defines = /^[{:;]$/.test(edit.text(at + 2)) || edit.text(at + 1) === 'class';
    if (body || !TAGS.has(tag) || !defines || !/^\w+$/.test(name) || edit.tokens[at].system) return;
    edit.append(end, `typedef ${tag} ${name} ${name} ;`);
    cppMarks.set(edit.current(end, end + 1).at(-1)!, { scope: this.scope.join('::') });
    this.code.types.add(name);
  }
}

export function cppAsC(source: Tokens): Tokens {
  const edit = new Rewriting(source);
  // LLVM's library puts the overloads in the global namespace.
  const isGlobal = source.macros.some(({ name }) => name === '_LIBCPP_VERSION');
  new CppFile(edit).declarations(0, source.tokens.length, new Set(isGlobal ? ['*'] : []));
  const { tokens, macros, ...rest } = edit.finish((from, to) => {
    if (cppMarks.has(from)) cppMarks.set(to, cppMarks.get(from)!);
  });
  const builtIn = tokens.length
    ? edit.made(0, BUILT_IN).map((token) => ({ ...token, system: true }))
    : [];
  return {
    ...rest,
    tokens: [...builtIn, ...tokens],
    macros: macros.map((macro) => ({ ...macro, position: macro.position + builtIn.length })),
  };
}
