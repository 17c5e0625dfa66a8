"""Measures the turbidity detector, and teaches it a team's judgement."""
