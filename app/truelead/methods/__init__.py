"""One module per method of finding a reversal, and the verdict over them."""
