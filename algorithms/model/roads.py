"""The input and output of the model that finds roads. See docs/developing/model.md.

It is shown brightness and two colour differences on a grid of cells, with the image's own mean and
spread removed. For every second cell it gives the chance of a road's centre line, and that road's
width.
"""

STRIDE = 2  # input cells for each one of the output
SIZE_STEP = 16  # an input has a multiple of this many rows and columns
USUAL_WIDTH_CELLS = 6.5  # a road is seen best when it is about this wide
BIAS = "head.bias"  # of the last layer: STRIDE² values for the chance, and as many for the width
