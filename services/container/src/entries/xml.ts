export { loadXml } from '../xml/load.js';
