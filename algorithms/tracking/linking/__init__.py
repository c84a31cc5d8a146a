"""Yang and others, "Improved Gradient Direction Assisted Linking Algorithm"."""
