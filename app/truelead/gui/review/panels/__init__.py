"""The parts of the review window. Each draws a case and sends it intents."""
