"""The recourse problem of one scenario: a plan goes in, and a cost, flows and a checked cut come out."""
