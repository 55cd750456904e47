export { createDrizzle } from '../sql/drizzle.js';
