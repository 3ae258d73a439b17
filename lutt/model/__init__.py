"""Constants, material parameters, the well and the sectors."""
