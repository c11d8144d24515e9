"""What the features build the second stage from: activities, blocks of rows, measures and reductions."""
