"""The state of one search for a plan: its bounds, its incumbent, its cuts and its history."""
