import MagicString from 'magic-string';
import { Attr } from '../../../shared/dist/vocabulary.js';

/**
 * Writes out the names of span attributes. V8 copies an object literal from a template only if none of its keys is
 * computed, and builds any other one key by key.
 */
export function inlineAttributes() {
  return {
    name: 'inline-attributes',
    renderChunk(code) {
      const text = new MagicString(code);
      for (const { 0: whole, 1: key, 2: other, index } of code.matchAll(
        /(?<=[{,]\s*)\[Attr\.(\w+)\](?=:)|\bAttr\.(\w+)/g,
      )) {
        const name = Attr[key ?? other];
        if (name === undefined) this.error(`The vocabulary has no ${whole}.`);
        text.update(index, index + whole.length, JSON.stringify(name));
      }
      return { code: text.toString(), map: text.generateMap({ hires: 'boundary' }) };
    },
  };
}
