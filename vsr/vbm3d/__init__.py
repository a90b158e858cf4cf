"""The V-BM3D filter and the vector type, planes and threads that all compiled code shares."""
