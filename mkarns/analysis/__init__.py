"""What-if analyses: plain functions over strategies."""
