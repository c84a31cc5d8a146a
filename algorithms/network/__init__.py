"""The graph of accepted lines, its edit actions and its checks."""
