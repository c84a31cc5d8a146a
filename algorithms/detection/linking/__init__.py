"""Detect by Yang, Liew, Lee and Kwoh's linking, from Steger's ridge segments."""
