// From a file's text to tokens of standard C, whichever dialect it is written in.
import { extname } from 'node:path';
import { LoopsmithError } from '../../ir/errors.js';
import { checkSyntax, type CompilerSettings, preprocess } from './compiler.js';
import { isCppFile } from './cpp-marks.js';
import { cppAsC } from './cpp.js';
import { withPrototypes } from './old-style.js';
import { tokenize, type Tokens } from './tokens.js';

async function tokensAs(text: string, settings: CompilerSettings, isCpp: boolean): Promise<Tokens> {
  const preprocessed = await preprocess(text, settings, isCpp);
  // The tokens come first because they refuse what is too large or too deep for the compiler.
  const tokens = tokenize(preprocessed, settings.file);
  await checkSyntax(preprocessed, settings.file, isCpp);
  return isCpp ? cppAsC(tokens) : withPrototypes(tokens);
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
