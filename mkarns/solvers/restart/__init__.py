"""What a search stores so that another can go on from it: checkpoints and head starts."""
