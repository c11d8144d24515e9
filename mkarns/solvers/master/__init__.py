"""The master problem: the first stage and the cuts, solved for a plan and a lower bound."""
