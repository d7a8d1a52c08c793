"""One flight's sheet for its dispatcher: as data, and in the words that every view of it shows."""
