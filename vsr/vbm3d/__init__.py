"""The V-BM3D filter: block matching, collaborative shrinkage and aggregation."""
