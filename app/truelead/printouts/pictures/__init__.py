"""From a scan, a screenshot or a photo to the traces on its page."""
