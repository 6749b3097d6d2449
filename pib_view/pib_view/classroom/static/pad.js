// Drawing with a finger, and making a phone's photo small enough to send.

const LINE_WIDTH = 5; // px of the canvas
const PHOTO_SIDE = 1600; // px, more than a pen can show
const SMALL_FILE = 2 ** 20; // bytes

export class Pad {
  constructor(canvas) {
    this.canvas = canvas;
    this.strokes = [];
    let finger = null;
    const add = (event) => {
      const box = canvas.getBoundingClientRect();
      const along = (at, start, length, pixels) =>
        Math.round(10 * pixels * Math.min(Math.max((at - start) / length, 0), 1)) / 10;
      this.strokes[this.strokes.length - 1].push([
        along(event.clientX, box.left, box.width, canvas.width),
        along(event.clientY, box.top, box.height, canvas.height),
      ]);
      this.paint();
    };
    canvas.onpointerdown = (event) => {
      if (finger !== null) return; // a resting hand
      finger = event.pointerId;
      canvas.setPointerCapture(finger);
      this.strokes.push([]);
      add(event);
      add(event); // A tap is a line of no length, which leaves a dot.
    };
    canvas.onpointermove = (event) => event.pointerId === finger && this.strokes.length && add(event);
    canvas.onpointerup = canvas.onpointercancel = (event) => {
      if (event.pointerId === finger) finger = null;
    };
  }

  undo(count = 1) {
    this.strokes.splice(-count);
    this.paint();
  }

  path() {
    return this.strokes.map((points) => `M${points.join("L")}`).join("");
  }

  paint() {
    const pen = this.canvas.getContext("2d");
    pen.clearRect(0, 0, this.canvas.width, this.canvas.height);
    Object.assign(pen, { lineWidth: LINE_WIDTH, lineCap: "round", lineJoin: "round" });
    pen.stroke(new Path2D(this.path()));
  }

  svg() {
    const { width, height } = this.canvas;
    return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}">` +
      `<path d="${this.path()}" fill="none" stroke="black" stroke-linecap="round"/></svg>`;
  }
}

// Thirty photos at full size would take a school's Wi-Fi a minute.
export async function shrunk(file) {
  if (file.size < SMALL_FILE || !/^image\/(jpeg|hei[cf]|webp)$/.test(file.type)) return file;
  const image = new Image();
  image.src = URL.createObjectURL(file);
  try {
    await image.decode();
    const scale = Math.min(1, PHOTO_SIDE / Math.max(image.naturalWidth, image.naturalHeight));
    const canvas = document.createElement("canvas");
    canvas.width = Math.round(scale * image.naturalWidth);
    canvas.height = Math.round(scale * image.naturalHeight);
    const pen = canvas.getContext("2d");
    Object.assign(pen, { fillStyle: "white", imageSmoothingQuality: "high" });
    pen.fillRect(0, 0, canvas.width, canvas.height);
    pen.drawImage(image, 0, 0, canvas.width, canvas.height);
    return (await new Promise((done) => canvas.toBlob(done, "image/jpeg", 0.9))) || file;
  } catch {
    return file; // pib reads more formats than a browser does.
  } finally {
    URL.revokeObjectURL(image.src);
  }
}
