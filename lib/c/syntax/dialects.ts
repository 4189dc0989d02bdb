// From a file's text to tokens of standard C, whichever dialect it is written in.
import { extname } from 'node:path';
import { LoopsmithError } from '../../ir/errors.js';
import { checkSyntax, type CompilerSettings, preprocess } from './compiler.js';
import { isCppFile } from './cpp-marks.js';
import { cppAsC } from './cpp.js';
import { TYPEOF } from './keywords.js';
import { withPrototypes } from './old-style.js';
import { Rewriting } from './rewriting.js';
import { closingOf, tokenize, type Tokens } from './tokens.js';

/** `typeof(a) v = (a);`, as macros write it, declares `v` with the type of its value. */
function withAutoTypes(source: Tokens): Tokens {
  const edit = new Rewriting(source);
  const words = (from: number, to: number): string =>
    source.tokens
      .slice(from, to)
      .map(({ text }) => text)
      .join(' ');
  source.tokens.forEach(({ text, system }, k) => {
    if (system || !TYPEOF.has(text)) return;
    const close = closingOf(source.tokens, k + 1);
    const value = edit.text(close + 2) === '=' && words(close + 3, edit.next(close + 3, ';'));
    if (value === words(k + 1, close + 1) || value === words(k + 2, close))
      edit.replace(k, close + 1, '__auto_type');
  });
  return edit.finish();
}

async function tokensAs(text: string, settings: CompilerSettings, isCpp: boolean): Promise<Tokens> {
  const preprocessed = await preprocess(text, settings, isCpp);
  // The tokens come first because they refuse what is too large or too deep for the compiler.
  const tokens = tokenize(preprocessed, settings.file);
  await checkSyntax(preprocessed, settings.file, isCpp);
  return isCpp ? cppAsC(tokens) : withAutoTypes(withPrototypes(tokens));
}

/** A `.h` file is C if it can be, and else C++. */
export async function tokensOf(text: string, settings: CompilerSettings): Promise<Tokens> {
  try {
    return await tokensAs(text, settings, isCppFile(settings.file));
  } catch (error) {
    if (extname(settings.file) !== '.h' || !(error instanceof LoopsmithError)) throw error;
    return tokensAs(text, settings, true).catch(() => Promise.reject(error));
  }
}
