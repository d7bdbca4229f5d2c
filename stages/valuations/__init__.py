"""From the booked flows to Solvency II, IFRS 17, reserve risk and the movement since the last closing."""
