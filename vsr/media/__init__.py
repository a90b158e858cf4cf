"""Files to planes and back: pictures, timing, colour, and the streams that travel with them."""
