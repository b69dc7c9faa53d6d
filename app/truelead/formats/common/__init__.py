"""What the formats share: from stored channels to a Recording, and back to bytes on disk."""
