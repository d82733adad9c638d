/** Turning a chart as views write it into what Plotly needs. */

import { colour } from "./theme.js";
import { DAY_MS, wallClock } from "./time.js";

const TOKEN = /^var\((--[\w-]+)\)$/;
const INSTANT = /^\d{4}-\d\d-\d\dT[\d:.]+(Z|[+-]\d\d:\d\d)$/;

const AXIS = {
  automargin: true,
  fixedrange: true, // or a finger could not scroll past the chart
  zeroline: false,
  gridcolor: "var(--rule)",
  linecolor: "var(--rule)",
};
const X_AXIS = { ...AXIS, showgrid: false, showline: true, spikecolor: "var(--muted)" };
const TIME_AXIS = {
  tickangle: 0,
  spikethickness: -1,
  hoverformat: "%-d %b, %H:%M",
  tickformatstops: [
    { dtickrange: [null, DAY_MS - 1], value: "%H:%M\n%-d %b" },
    { dtickrange: [DAY_MS, 27 * DAY_MS], value: "%-d %b" },
    { dtickrange: [27 * DAY_MS, null], value: "%b %Y" },
  ],
};

/** @type {(layout: Record<string, any>) => Record<string, any>} */
export function themedLayout(layout) {
  const axes = Object.entries({ xaxis: {}, yaxis: {}, ...layout })
    .filter(([name]) => /^[xy]axis\d*$/.test(name))
    .map(([name, /** @type {Record<string, any>} */ own]) => {
      const ofTime = Reflect.get(own, "type") === "date" && !("tickformat" in own) && TIME_AXIS;
      return [name, { ...(name.startsWith("x") ? X_AXIS : AXIS), ...ofTime, ...own }];
    });
  return {
    margin: { l: 8, r: 8, t: 8, b: 8 },
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "var(--muted)" },
    colorway: [1, 2, 3, 4, 5].map((number) => `var(--series-${number})`),
    paper_bgcolor: "transparent",
    plot_bgcolor: "transparent",
    showlegend: false,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    hoverlabel: {
      bgcolor: "var(--card)",
      bordercolor: "var(--edge)",
      font: { color: "var(--ink)" },
    },
    ...layout,
    ...Object.fromEntries(axes),
  };
}

/**
 * A copy in which tokens are colours, instants are on the plant's clock, and text is escaped,
 * as Plotly reads it as markup. Only templates stay markup, so no name may be written into one.
 * @param {unknown} spec
 */
export function forPlotly(spec) {
  /** @type {Record<string, string>} */
  const colours = {};
  /** @param {string} text */
  function converted(text) {
    if (INSTANT.test(text)) return wallClock(text);
    const token = TOKEN.exec(text)?.[1];
    if (!token) return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
    colours[token] ??= colour(token);
    return colours[token];
  }
  /** @type {(value: unknown) => unknown} */
  function copy(value) {
    if (typeof value === "string") return converted(value);
    if (value instanceof Date) return wallClock(value);
    if (Array.isArray(value)) return value.map(copy);
    if (value?.constructor !== Object) return value;
    return Object.fromEntries(
      Object.entries(value).map(([key, own]) => [key, key.endsWith("template") ? own : copy(own)]),
    );
  }
  return copy(spec);
}
