"""The page `report.html`, with its map and charts."""
