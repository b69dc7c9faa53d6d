"""The pages of a vector PDF, read from their drawn paths. Nothing in a PDF is run or fetched."""
