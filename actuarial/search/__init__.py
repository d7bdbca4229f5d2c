"""Chain ladder assumptions, replayed at past closings and chosen age by age (Pestel 2024)."""
