import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { emitC } from '../../lib/emit/c/index.js';
import { formatBody } from '../../lib/ir/print.js';
import { GXX, needs } from '../support/optional.js';
import { assertSameEffects, versionsOf } from './differential.js';
import { read } from './support.js';

const MIXED = `#include <algorithm>
#include <cmath>
#include <cstdint>
constexpr int W = 16;
const int H = 2 * W;
namespace detail { constexpr float GAIN = 1.5f; inline float twice(const float &v) { return v + v; } }
using pixel = std::uint8_t;
struct Gain { float low, high; };
enum Mode { SLOW, FAST };
template <typename T> T square(T v) { return v * v; }
class Timer { public: Timer() : n(0) {} int get() const { return n; } int twice() const; private: int n; };
inline int Timer::twice() const { return 2 * n; }
static void bump(int &count, float (&row)[W]) { count += row[0] > 0; }
extern "C" void f(const pixel in[H][W], float (&out)[H][W], const Gain &gain, int &count, bool flip, Mode mode) {
  float t[H][W];
  for (int y = 0; y < H; y++)
    for (int x = 0; x < W; x++) {
      float &cell = t[y][x];
      const auto v = static_cast<float>(in[y][x]) * detail::GAIN;
      cell = std::sqrt(v) + std::abs(v - 99) + sqrt(v) + float(x) / 3 + std::pow(v, 2) + std::exp(-v / 99);
    }
  for (int y = 0; y < H; y++) {
    for (int x = 0; x < W; x++) out[y][x] = std::min(std::max(detail::twice(t[y][x]), gain.low), gain.high) + (flip == true) + (mode - 2 < 0);
    std::swap(out[y][0], out[y][1]);
    bump(count, out[y]);
    const float &larger = std::max(out[y][2], out[y][3]);
    out[y][2] = out[y][3] = y;
    out[y][4] = larger;
  }
}
/* check: Gain g = {3, 9000}; f((pixel(*)[W])u8(W * H), *(float(*)[H][W])f32(W * H), g, *(int *)i32(1), true, FAST); */`;

needs(test, GXX)('a C++ file whose kernel is C keeps its bits and its linkage', async () => {
  const kernel = await read(MIXED, { file: 'k.cpp' });
  assert.not.ok(kernel.cInterface.kept);
  assert.match(emitC(kernel), 'extern "C" void f(');
  assertSameEffects([{ source: MIXED, versions: await versionsOf(kernel), suffix: 'cpp' }]);
});

const OWN_MEANINGS = `extern "C" { void note(long); double sqrt(double); }
namespace a { const int N = 4; typedef int T; static int v; static float sqrt(float) { return 0; } static int pick(float) { return 7; } }
namespace b { static int v; }
static int pick(int) { return 8; }
static int half(float);
static int half(int v) { return v / 2; }
enum Side { LEFT, RIGHT };
static int operator+(Side, int) { return 42; }
struct S { char c; [[gnu::aligned(16)]] int v; };
typedef int &Ref;
static void raise(int &v) { v += 1'000; }
extern "C" void f(int n, float *x, a::T *y) {
  for (int i = 0; i < n; i++) y[i] += i;
  { int N = 2; y[0] = a::N + N; }
  raise(n > 2 ? y[1] : y[2]);
  { int k = 1; Ref r = ++k; r = 9; y[3] = k; }
  S s = {1, 1}, t = {2, 2};
  (n > 2 ? s : t).v = sizeof s;
  y[4] = s.v;
  y[5] = reinterpret_cast<int &>(x[0]);
  { auto c = 'a'; c += 200; y[6] = c + sizeof(n < 2); }
  { int *p = y + 7, *q = y; (n > 2 ? p : q)++; *p = 5; }
  a::v = 1;
  b::v = 2;
  y[9] = a::v;
  x[1] = sqrt(x[2] * x[2]);
  y[10] = half(x[3]);
  a::T first = a::pick(1);
  { using a::pick; note(first + pick(1)); }
  Side side = RIGHT;
  y[11] = side + 1;
}
static int half(float) { return 99; }
/* check: f(4, (float *)f32(4), (int *)i32(12)); */`;

needs(test, GXX)('names, references and types mean what they do in C++', async () => {
  const kernel = await read(OWN_MEANINGS, { file: 'k.cpp', functionName: 'f' });
  assertSameEffects([{ source: OWN_MEANINGS, versions: [kernel], suffix: 'cpp' }], { flags: [] });
});

const ENUMS = `extern "C" void note(long);
namespace n { enum Side { NONE, LEFT, RIGHT, BOTH }; }
struct Mark { n::Side side; int count; };
n::Side f(int n, const float *x, n::Side *y, Mark *marks) {
  for (int i = 0; i < n; i++) y[i] = x[i] > 0 ? n::LEFT : n::RIGHT;
  for (int i = 0; i < n; i++) y[i] = (n::Side)(y[i] | 1);
  int k = 0;
  (x[0] > 2 ? marks[k++] : marks[++k]).side = y[0];
  return marks[k].side;
}
/* check: note(f(40, (float *)f32(40), (n::Side *)i32(40), (Mark *)i32(4))); */`;

needs(test, GXX)('C++ output stores and returns an enumeration with a cast', async () => {
  const versions = await versionsOf(await read(ENUMS, { file: 'k.cpp' }), ['speed']);
  assertSameEffects([{ source: ENUMS, versions, suffix: 'cpp' }], { flags: [] });
});

needs(test, GXX)('sqrt of a float is in floats exactly where C++ sees that overload', async () => {
  const isSingle = async (before, inside = '') => {
    const source = `${before}\nvoid f(float *x) { ${inside} x[0] = sqrt(x[1]) / 3; }`;
    return formatBody((await read(source, { file: 'k.cc' })).body).includes('f32(3.0)');
  };
  assert.is(await isSingle('#include <cmath>'), false);
  assert.is(await isSingle('#include <math.h>'), true);
  assert.is(await isSingle('#include <cmath>\nusing namespace std;'), true);
  assert.is(await isSingle('#include <cmath>', 'using std::sqrt;'), true);
  const again = '#include <cmath>\nnamespace a { using std::sqrt; }\nusing namespace a;';
  assert.is(await isSingle(again), true);
  assert.is(await isSingle('#include <cmath>', '{ using std::sqrt; }'), false);
});

needs(test, GXX)('templates and classes in the kernel are refused as that', async () => {
  const loop = 'for (int i = 0; i < 4; i++) x[i] = 0;';
  for (const [source, cause] of [
    [`template <int N> void f(float *x) { ${loop} }`, 'a template'],
    [
      `template <class T> T same(T v) { return v; } void f(float *x) { ${loop} x[0] = same(x[1]); }`,
      'a template',
    ],
    [`#include <utility>\nvoid f(float *x, std::pair<int, int> &p) { ${loop} }`, 'std::pair'],
    [`struct A { float x[4]; void f(); }; void A::f() { ${loop} }`, 'A::f'],
    [`class B { public: float v; }; void f(float *x, B *b) { ${loop} x[0] = b->v; }`, 'a class'],
    [
      'static int g(int) { return 1; } static int g(float) { return 2; } int f(float v) { return g(v); }',
      'several definitions',
    ],
  ]) {
    const error = await read(source, { file: 'k.C', functionName: 'f' }).then(
      () => undefined,
      (thrown) => thrown,
    );
    assert.match(error?.reason ?? '', cause, source);
  }
});

needs(test, GXX)('a header is read as C, or else as C++', async () => {
  for (const size of ['#define N 4', 'constexpr int N = 4;']) {
    const source = `#pragma once\n${size}\nstatic inline void f(float x[N]) { for (int i = 0; i < N; i++) x[i] = 0; }`;
    assert.match(formatBody((await read(source, { file: 'k.h' })).body), 'i < 4');
  }
});

test('packing matters only to the structs under it', async () => {
  const file = (type) =>
    `#pragma pack(push, 1)\nstruct a { char c; int v; };\n#pragma pack(pop)\nstruct b { int v; };\nint f(struct ${type} *s) { return s->v; }`;
  assert.is(formatBody((await read(file('b'))).body).trim(), 'result = s_v;');
  assert.match((await read(file('a')).catch((error) => error)).reason, '#pragma pack');
});

test.run();
