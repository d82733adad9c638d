/** What the map reads: the plant's strings, and frames of all its modules. */

import { get, path } from "../kit/api.js";

/** @import { Severity, State } from "../kit/types.js" */

/**
 * @typedef {object} PlantString
 * @property {string} id
 * @property {string} inverter
 * @property {boolean} optimisers
 * @property {string[]} modules
 * @property {string[]} watched Those of them that have a node or an optimiser.
 */

/**
 * @typedef {object} MapFinding
 * @property {string} id
 * @property {string} device
 * @property {string} kind
 * @property {Severity} severity
 * @property {string} raised
 * @property {?string} cleared
 * @property {?string} muted_since
 * @property {?string} muted_until
 */

/**
 * @typedef {object} Stretch
 * @property {"5m" | "1h"} step
 * @property {string[]} times
 * @property {string} end
 * @property {string[]} positions
 * @property {string[]} states
 * @property {Record<string, (?number)[][]>} values
 * @property {MapFinding[]} findings
 */

/** @type {Record<string, State>} */
export const STATE_OF_LETTER = {
  l: "live",
  a: "asleep",
  s: "stale",
  o: "offline",
  u: "never_heard",
  n: "no_node",
};

/** @type {(plantId: string) => Promise<PlantString[]>} */
export async function fetchStrings(plantId) {
  /** @type {{has_nodes?: boolean, strings: (PlantString & {without_node?: string[]})[]}} */
  const { has_nodes = true, strings } = await get(path`/plants/${plantId}/document`);
  // The document leaves out what is at its default.
  return strings.map(
    ({ id, modules, inverter = "INV1", optimisers = false, without_node = [] }) => ({
      id,
      modules,
      inverter,
      optimisers,
      watched:
        has_nodes || optimisers ? modules.filter((name) => !without_node.includes(name)) : [],
    }),
  );
}

/** @type {(plantId: string) => Promise<import("../kit/types.js").Module[]>} */
export const fetchModules = async (plantId) =>
  (await get(path`/plants/${plantId}/modules`)).modules;

/**
 * Without a range, it is the present frame.
 * @type {(plantId: string, value: string[], rangeMs?: number[]) => Promise<Stretch>}
 */
export function fetchStretch(plantId, value, rangeMs = []) {
  const [start, end] = rangeMs.map((ms) => new Date(ms).toISOString());
  return get(path`/plants/${plantId}/map`, { value, start, end });
}
