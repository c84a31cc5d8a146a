"""What a U-Net is shown in one step of training, with the answers that are wanted."""
