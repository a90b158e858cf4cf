/** The overview, on which a part of the picture is marked. Pairs are down and across, in input pixels. */

const LEAST_DRAG = 6; // CSS pixels
const LEAST_SIDE = 16;
const KEY_STEPS = 20; // across the picture
const ARROWS = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };
const both = (value) => [0, 1].map(value);

export const asCrop = ({ corner, size }, offset = [0, 0]) => `${size[1]}x${size[0]}+${corner[1] + offset[1]}+${corner[0] + offset[0]}`;

export function regionOf(crop) {
  const [width, height, left, top] = crop.split(/[x+]/).map(Number);
  return { corner: [top, left], size: [height, width] };
}

/** Returns the function that shows a part of a picture. `onMark` gets each part that the user marks. */
export function mountMarking(onMark) {
  const overview = byId("overview");
  let whole, region, start, shown;

  function draw(corner, wanted) {
    const size = both((d) => clamp(Math.round(wanted[d]), Math.min(LEAST_SIDE, whole[d]), whole[d]));
    region = { size, corner: both((d) => clamp(Math.round(corner[d]), 0, whole[d] - size[d])) };
    const shares = [...region.corner, ...size].map((length, at) => `${(100 * length) / whole[at % 2]}%`);
    ["top", "left", "height", "width"].forEach((side, at) => (overview.lastElementChild.style[side] = shares[at]));
  }

  function place({ clientX, clientY }) {
    const { top, left, height, width } = overview.getBoundingClientRect();
    return [(clientY - top) / height, (clientX - left) / width].map((share, d) => clamp(share, 0, 1) * whole[d]);
  }

  const isDrag = (event) => Math.hypot(event.clientX - start.clientX, event.clientY - start.clientY) > LEAST_DRAG;
  overview.onpointerdown = (event) => {
    if (event.button !== 0 || !whole) return;
    overview.setPointerCapture(event.pointerId);
    start = event;
  };
  overview.onpointermove = (event) => {
    if (!start || !isDrag(event)) return;
    const [from, to] = [start, event].map(place);
    draw(both((d) => Math.min(from[d], to[d])), both((d) => Math.abs(from[d] - to[d])));
  };
  overview.onpointerup = (event) => {
    if (!start) return;
    if (!isDrag(event)) draw(both((d) => place(event)[d] - region.size[d] / 2), region.size);
    onMark(region);
  };
  overview.onlostpointercapture = () => (start = null);
  overview.onkeydown = (event) => {
    if (!(event.key in ARROWS) || !whole) return;
    event.preventDefault();
    const moved = (pair) => both((d) => pair[d] + (ARROWS[event.key][d] * whole[d]) / KEY_STEPS);
    draw(event.shiftKey ? region.corner : moved(region.corner), event.shiftKey ? moved(region.size) : region.size);
    onMark(region);
  };
  return (picture, size, part) => {
    if (picture !== shown) overview.firstElementChild.src = webp((shown = picture));
    whole = size;
    if (!start) draw(part.corner, part.size);
  };
}
