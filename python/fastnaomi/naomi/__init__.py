"""The Naomi model: inputs, model frame, objective, indicators and outputs."""
