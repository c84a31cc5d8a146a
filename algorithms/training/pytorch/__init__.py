"""Full trainings, and making the gradient graphs. Only this folder imports PyTorch."""
