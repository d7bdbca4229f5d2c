"""From triangles to a booked reserve with its range and its cash flows, and the tests of the methods."""
