export { Dice } from '../verify/dice.js';
