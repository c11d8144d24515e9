"""From a graph, edited or built by hand, back to the study that means the same."""
