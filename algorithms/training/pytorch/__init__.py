"""Full trainings, and the export of the gradient graphs. Only this package imports PyTorch."""
