import { KIND_NAMES, type Kind } from '../spans/kinds.js';
import type { SpanTree } from '../spans/tree.js';

export const COLUMNS = 1000;
const MOST_LANES = 9;
const PAINTS = [...KIND_NAMES, 'failed'] as const;

export interface OverviewShapes {
  lanes: number;
  /** One SVG path a colour, in a box of COLUMNS by `lanes`. */
  paths: Map<Kind | 'failed', string>;
}

/** The whole trace as a flame chart on a fixed grid, so that its size does not depend on the number of spans. */
export function overviewShapes(tree: SpanTree, width: number): OverviewShapes {
  const depths = tree.nodes.reduce((most, node) => Math.max(most, node.depth), 0) + 1;
  const lanes = Math.min(depths, MOST_LANES);
  const cells = new Uint8Array(lanes * COLUMNS);
  for (const node of tree.nodes) {
    const offset = Math.floor((node.depth / depths) * lanes) * COLUMNS;
    const first = Math.min(Math.floor((node.start / width) * COLUMNS), COLUMNS - 1);
    const last = Math.min(Math.max(Math.round((node.end / width) * COLUMNS), first + 1), COLUMNS);
    cells.fill(PAINTS.indexOf(node.failed ? 'failed' : node.kind) + 1, offset + first, offset + last);
  }

  const paths: OverviewShapes['paths'] = new Map();
  for (let lane = 0; lane < lanes; lane++) {
    const row = cells.subarray(lane * COLUMNS, (lane + 1) * COLUMNS);
    for (let from = 0, to = 1; from < COLUMNS; from = to++) {
      while (to < COLUMNS && row[to] === row[from]) to++;
      const paint = PAINTS[(row[from] ?? 0) - 1];
      if (paint) paths.set(paint, `${paths.get(paint) ?? ''}M${from} ${lane}H${to}v.8H${from}z`);
    }
  }
  return { lanes, paths };
}
