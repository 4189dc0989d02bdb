// A dense layer and a softmax, for each row of a batch.
import { input, kernel, loop, output, temp } from 'loopsmith';

export default kernel('dense', {
  params: ['B', 'I', 'O'],
  arrays: {
    x: input('f32', ['B', 'I']),
    weights: input('f32', ['O', 'I']),
    bias: input('f32', ['O']),
    z: temp('f32', ['B', 'O']),
    y: output('f32', ['B', 'O']),
  },
  body: [
    loop('b', 0, 'B')
      .loop('o', 0, 'O')
      .assign('z[b][o] = bias[o] + sum(i, 0, I, x[b][i] * weights[o][i])'),
    loop('b', 0, 'B')
      .local('top', 'f32', 'max(o, 0, O, z[b][o])')
      .do(loop('o', 0, 'O').assign('y[b][o] = exp(z[b][o] - top)'))
      .local('all', 'f32', 'sum(o, 0, O, y[b][o])')
      .do(loop('o', 0, 'O').assign('y[b][o] /= all')),
  ],
});
