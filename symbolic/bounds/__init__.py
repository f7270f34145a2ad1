"""Upper and lower bounds on tails."""
