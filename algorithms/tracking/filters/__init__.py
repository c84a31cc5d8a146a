"""Zhao and others, "Semi-automatic Road Extraction from SAR Images Using EKF and PF"."""
