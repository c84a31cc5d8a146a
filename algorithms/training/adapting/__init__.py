"""Fine-tune the models on a person's lines, with onnxruntime and no PyTorch."""
