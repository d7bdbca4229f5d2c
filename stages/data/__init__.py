"""From the inputs to each segment's triangles and layers, through the quality gate."""
