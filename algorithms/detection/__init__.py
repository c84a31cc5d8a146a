"""Find lines without seeds: the Hough transform and the field, and growing a network."""
