"""The first stage: what may be bought, at what charge, and under which rules."""
