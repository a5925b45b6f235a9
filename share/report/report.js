// Pointing at a figure shows the nearest computed values. Each <figure> holds its data as JSON.
"use strict";
{
  const reading = document.getElementById("reading");
  const reach = 12; // in the figure's pixels
  const plain = (markup) => markup.replace(/\$([^$]*)\$/g, (_, name) => name || "$");
  const digits = (value, n = 7) => String(Number(value.toPrecision(n)));

  /** Maps an axis's values to pixels and back. */
  function scale(axis, low, high, start, length) {
    const [warp, unwarp] = axis.logarithmic ? [Math.log, Math.exp] : [Number, Number];
    const span = warp(high) - warp(low);
    return {
      pixel: (value) => start + (length * (warp(value) - warp(low))) / span,
      value: (pixel) => unwarp(warp(low) + (span * (pixel - start)) / length),
      say: (value, n) =>
        `${plain(axis.label)} = ${plain(axis.categories[Math.round(value)] ?? digits(value, n))}`,
    };
  }

  function pixelsOf(image) {
    const picture = new Image();
    const canvas = document.createElement("canvas");
    const pixels = {};
    picture.onload = () => {
      [canvas.width, canvas.height] = [picture.width, picture.height];
      const context = canvas.getContext("2d");
      context.drawImage(picture, 0, 0);
      const { data, width, height } = context.getImageData(0, 0, canvas.width, canvas.height);
      pixels.at = (x, y) => {
        const start = 4 * (Math.floor(y * height) * width + Math.floor(x * width));
        return data.slice(start, start + 4);
      };
    };
    picture.src = image.href.baseVal;
    return pixels;
  }

  class Reader {
    constructor(figure, svg) {
      this.data = JSON.parse(figure.querySelector("script").textContent);
      const [left, top, width, height] = svg.dataset.frame.split(" ").map(Number);
      const [x0, x1, y0, y1] = svg.dataset.ranges.split(" ").map(Number);
      this.frame = { left, top, width, height };
      this.x = scale(this.data.x, x0, x1, left, width);
      this.y = scale(this.data.y, y0, y1, top + height, -height);
      [this.map, this.bar] = [...svg.querySelectorAll("image")].map(pixelsOf);
      this.ring = document.createElementNS(svg.namespaceURI, "circle");
      this.ring.setAttribute("style", "fill:none;stroke:#000;stroke-width:1.3");
      svg.append(this.ring);
    }

    offset(x, y, pointer) {
      return [this.x.pixel(x) - pointer.x, this.y.pixel(y) - pointer.y];
    }

    nearestMark(pointer) {
      let best = { distance: 6 };
      for (const { place, label, details } of this.data.marks) {
        const distance = Math.hypot(...this.offset(...place, pointer));
        if (distance < best.distance) best = { distance, place, title: label, details };
      }
      return best.place && best;
    }

    /** The nearer end of the nearest segment, since only the ends were computed. */
    nearestOnCurve(pointer) {
      let best = { distance: reach };
      for (const { path, dash, name, style } of this.data.curves) {
        for (let i = 0; i < path.length; i += 2) {
          if (path[i] === null || path[i + 1] === null) continue;
          const j = dash && path[i + 2] != null && path[i + 3] != null ? i + 2 : i;
          const [ax, ay] = this.offset(path[i], path[i + 1], pointer);
          const [bx, by] = this.offset(path[j], path[j + 1], pointer);
          const [dx, dy] = [bx - ax, by - ay];
          const part = Math.min(1, Math.max(0, -(ax * dx + ay * dy) / (dx * dx + dy * dy) || 0));
          const distance = Math.hypot(ax + part * dx, ay + part * dy);
          if (distance < best.distance) {
            const k = part < 0.5 ? i : j;
            const title = [name, style].filter(Boolean).join(", ");
            best = { distance, place: path.slice(k, k + 2), title };
          }
        }
      }
      return best.place && best;
    }

    /** A colour map's value is read back from its colour, so it has about two digits. */
    onMap(pointer) {
      const x = (pointer.x - this.frame.left) / this.frame.width;
      const y = (pointer.y - this.frame.top) / this.frame.height;
      if (!this.map?.at || x < 0 || x >= 1 || y < 0 || y >= 1) return undefined;
      const colour = this.map.at(x, y);
      if (colour[3] === 0) return undefined;
      const found = { place: [this.x.value(pointer.x), this.y.value(pointer.y)], digits: 4 };
      if (this.bar?.at) {
        const misfits = Array.from({ length: 255 }, (_, shade) =>
          this.bar.at(0, 1 - (shade + 0.5) / 255).reduce((s, c, k) => s + (c - colour[k]) ** 2, 0));
        const part = misfits.indexOf(Math.min(...misfits)) / 254;
        const { label, range } = this.data.image;
        found.details = `${label} ≈ ${digits(range[0] + part * (range[1] - range[0]), 3)}`;
      }
      return found;
    }

    /** The lines to show, or none. */
    read(pointer) {
      const found = this.nearestMark(pointer) ?? this.nearestOnCurve(pointer) ?? this.onMap(pointer);
      this.ring.setAttribute("r", found ? 5.5 : 0);
      if (!found) return [];
      const [x, y] = found.place;
      this.ring.setAttribute("cx", this.x.pixel(x));
      this.ring.setAttribute("cy", this.y.pixel(y));
      const values = [this.x.say(x, found.digits), this.y.say(y, found.digits)];
      return [plain(found.title ?? ""), ...values, plain(found.details ?? "").trim()].filter(Boolean);
    }
  }

  for (const svg of document.querySelectorAll("figure > svg")) {
    let reader;
    const show = (event) => {
      reader ??= new Reader(svg.parentElement, svg);
      const pointer = new DOMPoint(event.clientX, event.clientY);
      const lines = reader.read(pointer.matrixTransform(svg.getScreenCTM().inverse()));
      reading.textContent = lines.join("\n");
      reading.hidden = lines.length === 0;
      const room = document.documentElement.clientWidth - reading.offsetWidth - 4;
      reading.style.left = `${Math.max(0, Math.min(event.clientX + 14, room))}px`;
      reading.style.top = `${Math.max(0, event.clientY - reading.offsetHeight - 10)}px`;
    };
    svg.addEventListener("pointermove", show);
    svg.addEventListener("pointerdown", show);
    svg.addEventListener("pointerleave", () => {
      reading.hidden = true;
      reader?.ring.setAttribute("r", 0);
    });
  }
}
