import { expect, test } from 'vitest';
import { failure, startXml } from '../support/files.js';
import { table } from './table.js';

async function read(text) {
  // The table's text is already decoded, so the file's own byte-order mark comes before it.
  const context = await startXml(
    '<util:properties id="read" location="case.properties"/>',
    {},
    { 'case.properties': `\ufeff${text}` },
  );
  return Object.entries(context.getBean('read')).sort();
}

test.each(table('properties').cases.map((one) => [one.id, one]))('%s', async (_, { text, result, error }) => {
  if (error) expect((await failure(read(text))).message).toMatch(/case\.properties.*line 1/s);
  else expect(await read(text)).toEqual(Object.entries(result).sort());
});
