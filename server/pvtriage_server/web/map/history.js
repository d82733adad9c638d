/** One day's frames. They come in stretches: the one on show first, and then those around it. */

import { fetchStretch } from "./api.js";
import { dayStartMs, daysAfter, FRAME_MS, HOUR_MS } from "./days.js";
import { Frame } from "./frame.js";

/** @import { Plant } from "../kit/types.js" */
/** @import { Stretch } from "./api.js" */

const CELLS_AT_ONCE = 60_000; // modules × frames: an answer that is read between two redraws

export class History {
  /** @type {Map<number, Stretch>} By its start. */
  #stretches = new Map();
  #wantedMs = 0;
  #nowMs = 0;
  #isLoading = false;
  #isDropped = false;
  #dayMs;
  #lengthMs;
  #fetch;
  #onLoad;
  /** @type {unknown} Why loading has stopped, until `retry`. */
  trouble = null;

  /**
   * @param {Plant} plant
   * @param {string} day
   * @param {string[]} values
   * @param {() => void} onLoad The wanted frame has come, or `trouble` has.
   */
  constructor({ id, module_count }, day, values, onLoad) {
    this.#dayMs = [dayStartMs(day), dayStartMs(daysAfter(day, 1))];
    this.#lengthMs = HOUR_MS * Math.ceil(CELLS_AT_ONCE / (module_count * (HOUR_MS / FRAME_MS)));
    this.#onLoad = onLoad;
    this.#fetch = (/** @type {number} */ startMs) =>
      fetchStretch(id, values, [startMs, Math.min(startMs + this.#lengthMs, this.#dayMs[1])]);
  }

  /** Null while it loads. @param {number} timeMs @param {number} nowMs @param {Set<string>} shown */
  frameAt(timeMs, nowMs, shown) {
    this.#wantedMs = timeMs - ((timeMs - this.#dayMs[0]) % this.#lengthMs);
    this.#nowMs = nowMs;
    let stretch = this.#stretches.get(this.#wantedMs);
    if (stretch && Date.parse(stretch.end) <= timeMs) {
      this.#stretches.delete(this.#wantedMs); // it ended at what was then the present
      stretch = undefined;
    }
    this.#load();
    return stretch ? new Frame(stretch, timeMs, nowMs, shown) : null;
  }

  retry() {
    this.trouble = null;
  }

  drop() {
    this.#isDropped = true;
  }

  async #load() {
    if (this.#isLoading || this.trouble) return;
    this.#isLoading = true;
    for (let startMs = this.#next(); startMs !== undefined; startMs = this.#next()) {
      try {
        this.#stretches.set(startMs, await this.#fetch(startMs));
      } catch (error) {
        this.trouble = error;
      }
      if (!this.#isDropped && (this.trouble || startMs === this.#wantedMs)) this.#onLoad();
    }
    this.#isLoading = false;
  }

  #next() {
    if (this.#isDropped || this.trouble) return undefined;
    const endMs = Math.min(this.#dayMs[1], this.#nowMs + 1);
    const missing = [];
    for (let startMs = this.#dayMs[0]; startMs < endMs; startMs += this.#lengthMs) {
      if (!this.#stretches.has(startMs)) missing.push(startMs);
    }
    return missing
      .sort((a, b) => Math.abs(a - this.#wantedMs) - Math.abs(b - this.#wantedMs))
      .at(0);
  }
}
