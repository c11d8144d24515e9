"""What-ifs: the edits that make one study from another."""
