// A comment with the source's line wherever the work of another of its loop nests begins.
import type { CStage } from '../../ir/c-file.js';
import type { Kernel } from '../../ir/kernel.js';
import type { Stmt } from '../../ir/stmt.js';
import { statementsIn } from '../../ir/walk.js';

const MOST_QUOTED = 64;

function commentOn({ line, text }: CStage): string {
  const short =
    text.length > MOST_QUOTED ? `${text.slice(0, MOST_QUOTED).replace(/\s*\S*$/, '')} ...` : text;
  const harmless = short.replace(/\*(?=\/)|\/(?=\*)|\?(?=\?)/g, '$& ');
  return `/* Line ${line}: ${harmless} */`;
}

export class StageComments {
  private readonly stages: readonly CStage[];
  private readonly file?: string;
  /** The stage that a comment in an enclosing block has named. */
  private named?: CStage;

  constructor({ cInterface, location }: Kernel) {
    this.stages = cInterface?.file?.stages ?? [];
    this.file = location?.file;
  }

  /** The one stage whose work the statement does, if there is just one. */
  private stageOf(stmt: Stmt): CStage | undefined {
    const isWork = (each: Stmt): boolean =>
      each.kind === 'assign' && (each.target.indices.length > 0 || each.value.kind !== 'constant');
    const assignments = statementsIn([stmt]).filter(
      (each) => isWork(each) && each.location?.file === this.file,
    );
    const found = assignments.flatMap(
      ({ location }) =>
        this.stages.find(({ first, last }) => first <= location!.line && location!.line <= last) ??
        [],
    );
    return found.every((stage) => stage === found[0]) ? found[0] : undefined;
  }

  /** The lines of a block. A stage is named before its loops, and once before its other statements. */
  block(body: readonly Stmt[], write: (stmt: Stmt, position: number) => string[]): string[] {
    if (this.named || !this.stages.length) return body.flatMap(write);
    const stages = body.map((stmt) => this.stageOf(stmt));
    const runsLoop = (stmt: Stmt): boolean =>
      statementsIn([stmt]).some(({ kind }) => kind === 'loop');
    const stores = (stmt: Stmt): boolean =>
      statementsIn([stmt]).some((each) => each.kind === 'assign' && each.target.indices.length);
    const seen = new Set<CStage>();
    return body.flatMap((stmt, k) => {
      const stage = stages[k];
      let comment: string[] = [];
      if (stage && stage !== stages[k - 1]) {
        const end = stages.findIndex((other, at) => at > k && other !== stage);
        const run = body.slice(k, end < 0 ? undefined : end);
        const doesWork = run.length > 2 || run.some(stores);
        if (run.some(runsLoop) || (doesWork && !seen.has(stage))) comment = [commentOn(stage)];
        if (comment.length) seen.add(stage);
      }
      this.named = stage;
      const lines = write(stmt, k);
      this.named = undefined;
      return [...comment, ...lines];
    });
  }
}
