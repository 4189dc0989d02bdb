export * from '../registers.js';
