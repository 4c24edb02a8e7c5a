"""What users ask for: the measure, the scale function, capital and the time of ruin."""
