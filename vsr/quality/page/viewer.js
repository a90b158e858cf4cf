const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
const MAX_ZOOM = 32;
const WIPE_STEP = 0.05;
const PAN_STEP = 40; // CSS pixels

/** Two pictures of one size, with a wipe between them. They fill the stage, until a whole zoom is chosen. */
class Viewer {
  wipe = 0.5; // of the stage's width
  chosenZoom = null; // null: as large as fits
  centre = { x: 0.5, y: 0.5 }; // of the picture
  pictures = [];
  mayShrink = false; // whether a picture that is larger than the stage is shown whole

  constructor(canvas, handle, onChange) {
    Object.assign(this, { canvas, handle, onChange, stage: canvas.parentElement });
    this.drag(handle, () => false);
    this.drag(canvas, () => this.pannable);
    new ResizeObserver(() => this.draw()).observe(this.stage);
  }

  /** A pixel's width over its height. */
  setAspect(aspect) {
    this.stretch = { x: Math.max(aspect, 1), y: Math.max(1 / aspect, 1) };
  }

  show(left, right) {
    this.pictures = [left, right];
    this.draw();
  }

  setWipe(share) {
    this.wipe = clamp(share, 0, 1);
    this.draw();
  }

  /** Go to the next whole zoom, or to the one that fills the stage if that comes first. */
  zoomBy(direction) {
    if (!this.size) return;
    const whole = direction > 0 ? Math.floor(this.zoom) : Math.ceil(this.zoom);
    const step = Math.max(1, Math.floor(whole / (direction > 0 ? 2 : 3)));
    const next = clamp(whole + direction * step, 1, MAX_ZOOM);
    const passesFit = this.chosenZoom !== null && (this.zoom - this.fit) * (next - this.fit) < 0;
    this.chosenZoom = passesFit || (direction < 0 && this.zoom <= 1 && this.mayShrink) ? null : next;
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

  /** Size the canvas, and return where the picture's corner lies on it, in screen pixels. */
  layOut() {
    const [{ naturalWidth, naturalHeight }] = this.pictures;
    const natural = { x: naturalWidth * this.stretch.x, y: naturalHeight * this.stretch.y };
    this.stage.style.setProperty("--shape", natural.x / natural.y);
    const box = this.stage.getBoundingClientRect();
    const room = { x: Math.round(box.width * devicePixelRatio), y: Math.round(box.height * devicePixelRatio) };
    Object.assign(this.canvas, { width: room.x, height: room.y });
    const least = Math.ceil(devicePixelRatio); // below this, a phone's pixels are too small to show a difference
    this.fit = clamp(Math.min(room.x / natural.x, room.y / natural.y), this.mayShrink ? 0.01 : least, MAX_ZOOM);
    this.zoom = this.chosenZoom ?? this.fit;
    this.size = { x: natural.x * this.zoom, y: natural.y * this.zoom };
    this.pannable = this.size.x > room.x + 1 || this.size.y > room.y + 1;
    return ["x", "y"].map((axis) => {
      const half = Math.min(room[axis] / this.size[axis], 1) / 2;
      this.centre[axis] = clamp(this.centre[axis], half, 1 - half);
      return Math.round(room[axis] / 2 - this.centre[axis] * this.size[axis]);
    });
  }

  /** Repeat each pixel a whole number of times, so that what smoothing follows touches only the pixels' borders. */
  blocky(picture) {
    const times = Math.floor(this.zoom);
    const copy = new OffscreenCanvas(picture.naturalWidth * times, picture.naturalHeight * times);
    const context = copy.getContext("2d");
    context.imageSmoothingEnabled = false;
    context.drawImage(picture, 0, 0, copy.width, copy.height);
    return copy;
  }

  draw() {
    if (!this.pictures.length) return;
    const corner = this.layOut();
    const { width, height } = this.canvas;
    const context = this.canvas.getContext("2d");
    const split = Math.round(this.wipe * width);
    const uneven = !Number.isInteger(this.zoom);
    context.imageSmoothingEnabled = uneven;
    context.fillStyle = "#808080"; // shows through transparent pixels
    context.fillRect(...corner, this.size.x, this.size.y);
    this.pictures.forEach((picture, side) => {
      context.save();
      context.beginPath();
      context.rect(side ? split : 0, 0, side ? width - split : split, height);
      context.clip();
      context.drawImage(uneven && this.zoom > 2 ? this.blocky(picture) : picture, ...corner, this.size.x, this.size.y);
      context.restore();
    });
    this.canvas.style.cursor = this.pannable ? "move" : "ew-resize";
    this.canvas.style.touchAction = this.size.y > height + 1 ? "none" : "pan-y pinch-zoom";
    this.handle.style.left = `${this.wipe * 100}%`;
    this.handle.setAttribute("aria-valuenow", Math.round(this.wipe * 100));
    this.onChange();
  }
}

/** The viewer of the page's stage, with its buttons. */
function mountViewer() {
  const viewer = new Viewer(byId("picture"), byId("wipe"), () => {
    byId("zoom").value = `${Number(viewer.zoom.toFixed(1))}\u00d7`;
    byId("zoom-out").disabled = viewer.zoom <= Math.min(viewer.fit, 1);
    byId("zoom-in").disabled = viewer.zoom === MAX_ZOOM;
  });
  byId("zoom-in").onclick = () => viewer.zoomBy(1);
  byId("zoom-out").onclick = () => viewer.zoomBy(-1);
  return viewer;
}

function viewerKeys(viewer) {
  function arrow(target, x, y) {
    if (target === byId("picture") && viewer.pannable) viewer.pan(-x * PAN_STEP, -y * PAN_STEP);
    else if (target === byId("wipe")) viewer.setWipe(viewer.wipe + (x - y) * WIPE_STEP);
    else if (x && !target.matches("input, select")) viewer.setWipe(viewer.wipe + x * WIPE_STEP);
    else return false;
  }

  return {
    arrowleft: (target) => arrow(target, -1, 0),
    arrowright: (target) => arrow(target, 1, 0),
    arrowup: (target) => arrow(target, 0, -1),
    arrowdown: (target) => arrow(target, 0, 1),
    home: (target) => target === byId("wipe") && viewer.setWipe(0),
    end: (target) => target === byId("wipe") && viewer.setWipe(1),
    "+": () => viewer.zoomBy(1),
    "=": () => viewer.zoomBy(1),
    "-": () => viewer.zoomBy(-1),
  };
}
