// Draws each canvas's space curve in parallel projection, and lets the reader turn it.
for (const canvas of document.querySelectorAll("canvas[data-points]")) {
  const points = JSON.parse(canvas.dataset.points);
  const palette = JSON.parse(canvas.dataset.palette);
  const pen = canvas.getContext("2d");
  const centre = [0, 1, 2].map((axis) => {
    const values = points.map((point) => point[axis]);
    return (Math.min(...values) + Math.max(...values)) / 2;
  });
  const centred = (point) => point.map((value, axis) => value - centre[axis]);
  const radius = Math.max(...points.map((point) => Math.hypot(...centred(point))));
  let azimuth = 0.7, elevation = 0.4;

  function project(point) {
    const [x, y, z] = centred(point).map((value) => (value * 0.42 * canvas.height) / radius);
    const toward = x * Math.cos(azimuth) + y * Math.sin(azimuth);
    return {
      x: canvas.width / 2 + y * Math.cos(azimuth) - x * Math.sin(azimuth),
      y: canvas.height / 2 - z * Math.cos(elevation) + toward * Math.sin(elevation),
      depth: toward * Math.cos(elevation) + z * Math.sin(elevation),
    };
  }

  function stroke(from, to, colour, width) {
    pen.beginPath();
    pen.moveTo(from.x, from.y);
    pen.lineTo(to.x, to.y);
    Object.assign(pen, { strokeStyle: colour, lineWidth: width, lineCap: "round" });
    pen.stroke();
  }

  function draw() {
    pen.clearRect(0, 0, canvas.width, canvas.height);
    Object.assign(pen, { font: "26px system-ui, sans-serif", fillStyle: "#555" });
    const origin = project([0, 0, 0]);
    const arm = Number((radius / 3).toPrecision(1));
    [..."XYZ"].forEach((name, axis) => {
      const tip = project([0, 1, 2].map((other) => (other === axis ? arm : 0)));
      stroke(origin, tip, "#999", 2);
      pen.fillText(name, tip.x + 6, tip.y - 6);
    });
    pen.fillText(`each axis is ${arm} long`, 18, canvas.height - 18);
    const seen = points.map(project);
    const farFirst = seen.slice(1).map((_, i) => i).sort((a, b) => seen[a].depth - seen[b].depth);
    for (const i of farFirst) {
      const colour = palette[Math.floor((i * palette.length) / points.length)];
      stroke(seen[i], seen[i + 1], colour, 7 + (6 * seen[i].depth) / canvas.height);
    }
    stroke(origin, { x: origin.x + 0.1, y: origin.y }, "#000", 16);
  }

  function turn(right, down) {
    azimuth -= right;
    elevation = Math.max(-Math.PI / 2, Math.min(Math.PI / 2, elevation + down));
    draw();
  }

  let held = null;
  canvas.onpointerdown = (event) => { held = event; canvas.setPointerCapture(event.pointerId); };
  canvas.onpointerup = canvas.onpointercancel = () => { held = null; };
  canvas.onpointermove = (event) => {
    if (!held) return;
    turn((event.clientX - held.clientX) / 100, (event.clientY - held.clientY) / 100);
    held = event;
  };
  canvas.onkeydown = (event) => {
    const keys = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
    if (!(event.key in keys)) return;
    event.preventDefault();
    turn(...keys[event.key].map((step) => step / 8));
  };
  draw();
}
