"""Changes in case reserving and in the speed of settlement: seeing them, and restating triangles for them."""
