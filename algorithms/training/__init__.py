"""Train and evaluate the learned model. Only this folder imports PyTorch."""
