const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
const MAX_ZOOM = 32;
const STAGE_SHARE = 0.75; // of the window's height

/** Two pictures of one size, with a wipe between them. Zoom is in whole screen pixels, so nothing is resampled. */
class Viewer {
  wipe = 0.5; // of the stage's width
  chosenZoom = null; // null: as large as fits
  centre = { x: 0.5, y: 0.5 }; // of the picture
  pictures = [];

  constructor(canvas, handle, aspect, onChange) {
    Object.assign(this, { canvas, handle, onChange, stage: canvas.parentElement });
    this.stretch = { x: Math.max(aspect, 1), y: Math.max(1 / aspect, 1) };
    this.drag(handle, () => false);
    this.drag(canvas, () => this.pannable);
    addEventListener("resize", () => this.draw());
  }

  show(left, right) {
    this.pictures = [left, right];
    this.draw();
  }

  setWipe(share) {
    this.wipe = clamp(share, 0, 1);
    this.draw();
  }

  zoomBy(direction) {
    const step = Math.max(1, Math.floor(this.zoom / (direction > 0 ? 2 : 3)));
    this.chosenZoom = clamp(this.zoom + direction * step, 1, MAX_ZOOM);
    this.draw();
  }

  /** Move the picture by so many CSS pixels. */
  pan(x, y) {
    this.centre.x -= (x * devicePixelRatio) / this.size.x;
    this.centre.y -= (y * devicePixelRatio) / this.size.y;
    this.draw();
  }

  drag(element, pans) {
    let last = null;
    const move = (event) => {
      if (last?.pointerId !== event.pointerId) return;
      const box = this.stage.getBoundingClientRect();
      if (pans()) this.pan(event.clientX - last.clientX, event.clientY - last.clientY);
      else this.setWipe((event.clientX - box.left) / box.width);
      last = event;
    };
    element.addEventListener("pointerdown", (event) => {
      if (event.button !== 0 || !this.size) return;
      element.setPointerCapture(event.pointerId);
      last = event;
      if (event.pointerType === "mouse") move(event); // a finger may be about to scroll the page
    });
    element.addEventListener("pointermove", move);
    element.addEventListener("lostpointercapture", () => (last = null));
  }

  /** Size the stage, and return where the picture's corner lies on it, in screen pixels. */
  layOut() {
    const [{ naturalWidth, naturalHeight }] = this.pictures;
    const natural = { x: naturalWidth * this.stretch.x, y: naturalHeight * this.stretch.y };
    const width = Math.round(this.stage.getBoundingClientRect().width * devicePixelRatio);
    const tallest = innerHeight * STAGE_SHARE * devicePixelRatio;
    const least = Math.ceil(devicePixelRatio); // below this, a phone's pixels are too small to show a difference
    const fit = clamp(Math.floor(Math.min(width / natural.x, tallest / natural.y)), least, MAX_ZOOM);
    this.stage.style.height = `${Math.ceil(Math.min(natural.y * fit, tallest) / devicePixelRatio)}px`;
    const room = { x: width, y: Math.round(this.stage.getBoundingClientRect().height * devicePixelRatio) };
    Object.assign(this.canvas, { width: room.x, height: room.y });
    this.zoom = this.chosenZoom ?? fit;
    this.size = { x: natural.x * this.zoom, y: natural.y * this.zoom };
    this.pannable = this.size.x > room.x || this.size.y > room.y;
    return ["x", "y"].map((axis) => {
      const half = Math.min(room[axis] / this.size[axis], 1) / 2;
      this.centre[axis] = clamp(this.centre[axis], half, 1 - half);
      return Math.round(room[axis] / 2 - this.centre[axis] * this.size[axis]);
    });
  }

  draw() {
    if (!this.pictures.length) return;
    const corner = this.layOut();
    const { width, height } = this.canvas;
    const context = this.canvas.getContext("2d");
    const split = Math.round(this.wipe * width);
    context.imageSmoothingEnabled = false;
    context.fillStyle = "#808080"; // shows through transparent pixels
    context.fillRect(...corner, this.size.x, this.size.y);
    this.pictures.forEach((picture, side) => {
      context.save();
      context.beginPath();
      context.rect(side ? split : 0, 0, side ? width - split : split, height);
      context.clip();
      context.drawImage(picture, ...corner, this.size.x, this.size.y);
      context.restore();
    });
    this.canvas.style.cursor = this.pannable ? "move" : "ew-resize";
    this.canvas.style.touchAction = this.size.y > height ? "none" : "pan-y pinch-zoom";
    this.handle.style.left = `${this.wipe * 100}%`;
    this.handle.setAttribute("aria-valuenow", Math.round(this.wipe * 100));
    this.onChange();
  }
}
