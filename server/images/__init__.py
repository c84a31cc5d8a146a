"""The images of a data folder, from an upload until they are ready."""
