// Gives a kernel's WebAssembly its memory, and moves arrays in and out. Emitted modules carry the
// text of `hostOf`, so it must use nothing from outside itself.

export type Imports = Record<string, Record<string, unknown>>;

// Only the DOM's types describe it.
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Memory: new (pages: { initial: number }) => { buffer: ArrayBuffer };
  Instance: new (module: object, imports: Imports) => { exports: Record<string, unknown> };
  RuntimeError: ErrorConstructor;
};

export interface Cells extends ArrayBufferView {
  readonly length: number;
  set(values: never): void;
}

/** An array whose address the kernel is given. */
export interface Slot {
  /** An `output` is written all over before it is read. */
  readonly use: 'input' | 'output' | 'inout' | 'temp' | 'state';
  readonly Class: {
    new (buffer: ArrayBuffer, byteOffset: number, length: number): Cells;
    readonly BYTES_PER_ELEMENT: number;
  };
  /** What state starts as, unless that is zeros. */
  readonly initial?: Cells;
}

export interface Host {
  /** `lengths` and `arrays` go by slot; `scalars` are the values that come before the addresses. */
  run(
    scalars: readonly unknown[],
    lengths: readonly number[],
    arrays: readonly (Cells | undefined)[],
  ): void;
  /** For each slot of an argument, an array that `run` uses where it lies. */
  allocate(lengths: readonly number[]): (Cells | undefined)[];
}

export function hostOf(
  bytes: Uint8Array,
  imports: Imports,
  fixedBytes: number,
  slots: readonly Slot[],
  refuse: (reason: string, remedy: string) => never,
): Host {
  interface Instance {
    readonly buffer: ArrayBuffer;
    /** Above this lie the arrays that the caller has been given. */
    readonly limit: number;
    readonly run: (...args: unknown[]) => void;
  }
  const [PAGE, MOST] = [2 ** 16, 2 ** 32];
  const module = new WebAssembly.Module(bytes);
  const lent = new WeakMap<ArrayBufferLike, Instance>();
  const states: (Cells | undefined)[] = [];
  // State comes first, so that it stays where it is when other sizes change.
  const order = [...slots.keys()].sort(
    (a, b) => +(slots[b].use === 'state') - +(slots[a].use === 'state'),
  );
  let ordinary: Instance | undefined;
  let running = false;

  const isArgument = (k: number): boolean => slots[k].use !== 'temp' && slots[k].use !== 'state';

  const layOut = (
    lengths: readonly number[],
    from: number,
    wanted: (k: number) => boolean,
  ): [number[], number] => {
    const addresses: number[] = [];
    let end = from;
    for (const k of order.filter(wanted)) {
      addresses[k] = end;
      // The gap keeps arrays of round sizes from falling into the same cache sets.
      end += 64 * (5 + Math.ceil((lengths[k] * slots[k].Class.BYTES_PER_ELEMENT) / 64));
    }
    return [addresses, end];
  };

  // A memory never grows, because that would empty every array that lies in it.
  const instantiate = (size: number, limit: number): Instance => {
    const needs = `it needs ${size.toLocaleString('en')} bytes of memory`;
    if (!(size <= MOST))
      refuse(
        `${needs}, and WebAssembly can address only 4 GB`,
        'Pass smaller sizes, or use native code.',
      );
    let memory: { buffer: ArrayBuffer };
    try {
      memory = new WebAssembly.Memory({ initial: Math.ceil(size / PAGE) });
    } catch {
      return refuse(`${needs}, which cannot be had`, 'Pass smaller sizes, or free some memory.');
    }
    const { exports } = new WebAssembly.Instance(module, { ...imports, host: { memory } });
    return { buffer: memory.buffer, limit, run: exports.run as Instance['run'] };
  };

  const choose = (
    lengths: readonly number[],
    arrays: readonly (Cells | undefined)[],
  ): [Instance, number[]] => {
    const home = arrays.map((array) => array && lent.get(array.buffer)).find(Boolean);
    if (home) {
      const [addresses, end] = layOut(
        lengths,
        fixedBytes,
        (k) => arrays[k]?.buffer !== home.buffer,
      );
      if (end <= home.limit)
        return [home, slots.map((_, k) => addresses[k] ?? arrays[k]!.byteOffset)];
    }
    const [addresses, end] = layOut(lengths, fixedBytes, () => true);
    if (!ordinary || ordinary.limit < end) {
      const size = Math.max(end, Math.min(MOST / 4, 1.5 * (ordinary?.limit ?? 0)));
      ordinary = instantiate(size, size);
    }
    return [ordinary, addresses];
  };

  return {
    run(scalars, lengths, arrays) {
      if (running)
        refuse('it is called while it runs', 'Build it a second time for the inner call.');
      const [instance, addresses] = choose(lengths, arrays);
      const views = slots.map(
        ({ Class }, k) => new Class(instance.buffer, addresses[k], lengths[k]),
      );
      const isAway = (array?: Cells): array is Cells => !!array && array.buffer !== instance.buffer;
      const resized = slots.some(
        ({ use }, k) => use === 'state' && states[k]?.length !== lengths[k],
      );
      slots.forEach(({ use, initial }, k) => {
        const source = use === 'state' ? (resized ? initial : states[k]) : arrays[k];
        if (use === 'state' && resized)
          new Uint8Array(instance.buffer, addresses[k], views[k].byteLength).fill(0);
        if (use !== 'output' && isAway(source)) views[k].set(source as never);
        if (use === 'state') states[k] = views[k];
      });
      running = true;
      try {
        instance.run(...scalars, ...addresses);
      } catch (error) {
        if (!(error instanceof WebAssembly.RuntimeError)) throw error;
        refuse(`it faults: ${error.message}`, 'Run it with interpret(), which names the line.');
      } finally {
        running = false;
      }
      slots.forEach(({ use }, k) => {
        if (use !== 'input' && isAway(arrays[k])) arrays[k].set(views[k] as never);
      });
    },

    allocate(lengths) {
      // Room to copy every argument too, where there is any. Pages that are never touched are free.
      const [roomy, tight] = [() => true, (k: number) => !isArgument(k)].map((wanted) => {
        const [, limit] = layOut(lengths, fixedBytes, wanted);
        return { limit, placed: layOut(lengths, limit, isArgument) };
      });
      const { limit, placed } = roomy.placed[1] <= MOST / 2 ? roomy : tight;
      const instance = instantiate(placed[1], limit);
      lent.set(instance.buffer, instance);
      return slots.map(({ Class }, k) =>
        isArgument(k) ? new Class(instance.buffer, placed[0][k], lengths[k]) : undefined,
      );
    },
  };
}
