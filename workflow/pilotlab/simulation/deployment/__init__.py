"""Step 1 of a drop: where the users are, as gains and bearings. No later step knows a geometry."""
