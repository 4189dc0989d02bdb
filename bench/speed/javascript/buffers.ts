export type Floats<Name extends string> = Record<Name, Float32Array>;
export type Doubles<Name extends string> = Record<Name, Float64Array>;
export type Bytes<Name extends string> = Record<Name, Uint8Array>;

/** What `make` gives, made at the first call and kept. */
export function kept<T>(make: () => T): () => T {
  let value: T | undefined;
  return () => (value ??= make());
}

export const floats = (...lengths: number[]): (() => Float32Array[]) =>
  kept(() => lengths.map((length) => new Float32Array(length)));
export const bytes = (...lengths: number[]): (() => Uint8Array[]) =>
  kept(() => lengths.map((length) => new Uint8Array(length)));
