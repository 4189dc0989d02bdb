import type { CExtreme, CFile, CNames, CPragma, CScratch } from './c-file.js';
import type { Location } from './errors.js';
import type { Expr } from './expr.js';
import type { KeptCode } from './kept.js';

/** Where a field lies. Byte counts are missing after a member of unknown size, such as a union. */
export interface CFieldLayout {
  readonly position: number;
  readonly offset?: number;
  readonly structSize?: number;
}

/**
 * One step from a C parameter towards an element. A subscript step takes the next `dimensions`
 * subscripts and flattens them, row-major, into one pair of brackets; with none it is `[0]`. It is
 * `indirect` if it follows a pointer, and does not stay within an array.
 */
export type CAccessStep =
  | {
      readonly kind: 'subscript';
      readonly dimensions: number;
      readonly indirect?: boolean;
      /** The first subscript of the element at which the C pointer or array begins. */
      readonly origin?: Expr;
      /** The type to whose pointer it is cast first: an element type, or a struct as C spells it. */
      readonly as?: string;
    }
  | { readonly kind: 'field'; readonly name: string; readonly layout?: CFieldLayout };

/** How C reaches one of the kernel's arguments or size parameters. */
export interface CBinding {
  /** The name in the kernel. */
  readonly name: string;
  /** The name of the C parameter. */
  readonly parameter: string;
  /** None for a value passed as it is. */
  readonly steps: readonly CAccessStep[];
  /** The C type differs from the kernel's (`size_t n` for an i64), so each read needs a cast. */
  readonly convert?: boolean;
  /** It is an enumeration of C++, to which no number converts by itself. */
  readonly isEnum?: boolean;
  /** It is 1 if the pointer at the end of the steps is not null, and else 0. */
  readonly isTest?: boolean;
  /** It is a size behind a pointer that the source does not always follow, and that may be null. */
  readonly isOptional?: boolean;
  /** `parameter` is not the caller's: it is a local variable, or the distance between two pointers. */
  readonly isLocal?: boolean;
  /** The first extent as declared, if the function reaches beyond it. */
  readonly outgrown?: number;
}

export interface CParameter {
  readonly name: string;
  /** Such as `const float a[restrict n][4]`: free of macros and of the source's typedefs. */
  readonly declaration: string;
}

/** Where the test for overlap takes an array to start and, if not at its extent, to end. */
export interface CLowerEnd {
  readonly name: string;
  /** The least first subscript, which is at most 0. */
  readonly first: Expr;
  /** How many rows are used, where that may exceed the declared number; `open` if data decides. */
  readonly rows?: Expr | 'open';
  /** Subscripts with no known bound are taken to stay above it if these hold. */
  readonly conditions: readonly Expr[];
}

/** The prototype that makes emitted C a drop-in for the function that was read. */
export interface CInterface {
  /** Struct and enum definitions that the prototype needs besides the standard headers. */
  readonly typeDefinitions: readonly string[];
  readonly returnType: string;
  /** The output scalar that holds the returned value. */
  readonly result?: string;
  /** `returnType` is an enumeration of C++. */
  readonly returnsEnum?: boolean;
  readonly parameters: readonly CParameter[];
  readonly bindings: readonly CBinding[];
  /** The source kept scratch in static storage, so its callers do not count on re-entrancy. */
  readonly staticScratch: boolean;
  /** The assumptions that a test at entry makes sure of. */
  readonly requirements?: readonly Expr[];
  /** The pointers in the caller's memory that move, each with the local variable that says how far. */
  readonly moves?: readonly { readonly pointer: string; readonly distance: string }[];
  readonly kept?: KeptCode;
  readonly scratch?: readonly CScratch[];
  /** The file to give back. Without it the output is a file of its own. */
  readonly file?: CFile;
  readonly names?: CNames;
  readonly extremes?: readonly CExtreme[];
  /** The arguments that may share memory in a call of the source, which writes the first of each pair. */
  readonly overlaps?: readonly (readonly [CBinding, CBinding])[];
  /** A test at entry leaves arguments that overlap to the source's own statements. */
  readonly checksOverlap?: boolean;
  readonly lowerEnds?: readonly CLowerEnd[];
  /** A call in the file itself that may pass the same memory twice. */
  readonly overlappingCall?: Location;
  /** Those of the function and of its helpers. */
  readonly pragmas?: readonly CPragma[];
  /** What the reader has to say about the source, each with its line. */
  readonly warnings?: readonly string[];
}
