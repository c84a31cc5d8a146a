"""Score the trackers and Find roads on labelled images."""
