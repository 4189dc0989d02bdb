// Macros from the command line that the file defines anew.
import { isIdentifier } from '../../ir/names.js';
import { type CompilerSettings, preprocess } from './compiler.js';

const MARK = '__loopsmith_macro__';

/** A warning for each `-D` whose macro means something else at the end of the file. */
export async function overriddenMacros(
  text: string,
  settings: CompilerSettings,
): Promise<string[]> {
  const names = Object.keys(settings.defines).filter(isIdentifier);
  if (!names.length) return [];
  const marked = (list: readonly string[]): string => `\n\n${MARK} ${list.join(` ${MARK} `)}`;
  // The given text is expanded after the file too, since it may use the file's own macros.
  const probe = marked([...names, ...names.map((name) => String(settings.defines[name]))]);
  const expansions = (await preprocess(text + probe, settings))
    .split(MARK)
    .slice(1)
    .map((expansion) => expansion.replace(/^#.*$/gm, '').trim());
  return names.flatMap((name, k) => {
    const [used, given] = [expansions[k], expansions[names.length + k]];
    if (used === given || used === name) return [];
    const definition = new RegExp(`^\\s*#\\s*define\\s+${name}\\b`);
    const line = text.split('\n').findIndex((each) => definition.test(each)) + 1;
    const where = line ? `${settings.file}:${line}: this` : `${settings.file}: a header's`;
    return `${where} #define overrides -D, so ${name} is ${used}, not ${given}. Put it under #ifndef ${name}.`;
  });
}
