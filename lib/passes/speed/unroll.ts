export * from '../../analysis/trips.js';
