"""Train the model of Find roads."""
