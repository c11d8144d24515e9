"""What a field may hold, and in which unit. The domain objects declare their fields with these."""
