"""Policy, as plain functions: incidents, states, what needs attention, and who is told what. No SQL or I/O."""
