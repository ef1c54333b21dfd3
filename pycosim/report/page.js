// Draws the plots that plots.py packed, links their time axes, and highlights the diagram.
"use strict";

const CONFIG = {
  responsive: true,
  displaylogo: false,
  showTips: false,
  doubleClick: "reset",
  modeBarButtons: [["zoom2d", "pan2d", "toImage"]],
};

async function unpack(element) {
  const bytes = Uint8Array.from(atob(element.textContent), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Response(stream).arrayBuffer();
}

async function readFigures(group) {
  const buffer = await unpack(group.querySelector("script"));
  const textEnd = 4 + new DataView(buffer).getUint32(0, true);
  return JSON.parse(new TextDecoder().decode(buffer.slice(4, textEnd)), (_, value) => {
    if (!value?.packed) return value;
    const [offset, length, itemSize] = value.packed;
    const bytes = buffer.slice(textEnd + offset, textEnd + offset + length);
    return itemSize === 4 ? new Float32Array(bytes) : new Float64Array(bytes);
  });
}

// The vertical range that fits what a plot shows between two times, if it shows anything.
function fit(plot, [start, end]) {
  const logarithmic = plot.layout.yaxis.type === "log";
  let [low, high] = [Infinity, -Infinity];
  for (const { x, y, visible } of plot.data) {
    if (visible === "legendonly") continue;
    for (let i = 0; i < x.length; i++) {
      if (x[i + 1] <= start || x[i - 1] >= end) continue;
      const value = logarithmic ? Math.log10(y[i]) : y[i];
      if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
    }
  }
  const margin = 0.06 * (high - low) || 0.1 * Math.abs(low) || 1;
  return low <= high ? [low - margin, high + margin] : null;
}

function link(plots) {
  const whole = [...plots[0].layout.xaxis.range];
  const homes = new Map(plots.map((plot) => [plot, [...plot.layout.yaxis.range]]));
  // Plotly.update raises no relayout event, so the plots do not answer one another for ever.
  const show = (plot, range, refit) => {
    const change = { "xaxis.range": [...range] };
    if (!plot.layout.yaxis.tickvals) {
      change["yaxis.range"] = (refit && fit(plot, range)) || [...homes.get(plot)];
    }
    Plotly.update(plot, {}, change);
  };
  for (const plot of plots) {
    plot.on("plotly_relayout", (change) => {
      if (!Object.keys(change).some((key) => key.startsWith("xaxis."))) return;
      const range = plot.layout.xaxis.range;
      const zoomed = range[0] > whole[0] || range[1] < whole[1];
      for (const each of plots) show(each, zoomed ? range : whole, zoomed);
    });
    plot.on("plotly_restyle", () => show(plot, plot.layout.xaxis.range, true));
    plot.on("plotly_doubleclick", () => plots.forEach((each) => show(each, whole, false)));
  }
}

async function drawPlots() {
  const library = document.getElementById("plotly");
  if (!library) return;
  const script = document.createElement("script");
  script.textContent = new TextDecoder().decode(await unpack(library));
  document.head.append(script);
  for (const group of document.querySelectorAll(".plots")) {
    const plots = [...group.querySelectorAll(".plot")];
    const linked = group.dataset.layout === "linked";
    const config = linked ? { ...CONFIG, doubleClick: false } : CONFIG;
    for (const [index, { data, layout }] of (await readFigures(group)).entries()) {
      await Plotly.newPlot(plots[index], data, layout, config);
      await new Promise((resolve) => setTimeout(resolve)); // The page stays usable meanwhile.
    }
    if (linked) link(plots);
  }
}

for (const diagram of document.querySelectorAll(".diagram svg")) {
  diagram.addEventListener("pointerover", ({ target }) => {
    const name = target.closest(".node")?.dataset.node;
    for (const edge of diagram.querySelectorAll(".edge")) {
      const near = edge.dataset.from === name || edge.dataset.to === name;
      edge.classList.toggle("near", near);
      edge.classList.toggle("far", name !== undefined && !near);
    }
  });
}

drawPlots().then(
  () => (document.body.dataset.state = "drawn"),
  (error) => {
    for (const group of document.querySelectorAll(".plots")) {
      group.textContent = `This browser cannot draw the plots: ${error}`;
    }
    document.body.dataset.state = "failed";
  },
);
